//! The tokens of `.spec`.

use logos::Logos;

use crate::model::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Logos)]
#[logos(skip r"[ \t\n]+")]
#[logos(skip(r"#[^\n]*", allow_greedy = true))]
pub(super) enum Token {
    #[token("vars")]
    #[token("rules")]
    #[token("init")]
    #[token("target")]
    #[token("invariants")]
    Section,
    #[regex(r"[\p{L}_][\p{L}\p{M}\p{N}_.]*")]
    Name,
    #[regex("[0-9]+")]
    Number,
    #[regex("->|>=|<=|==|[-+*=<>,;'\\[\\]]")]
    Symbol,
    Other,
    End,
}

/// The text, with one token in hand.
pub(super) struct Tokens<'a> {
    lexer: logos::Lexer<'a, Token>,
    pub token: Token,
    pub text: &'a str,
    pub span: Span,
    /// The span of the token before.
    pub last: Span,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let (lexer, span) = (Token::lexer(text), Span::default());
        let mut tokens = Tokens { lexer, token: Token::End, text: "", span, last: span };
        tokens.advance();
        tokens
    }

    pub(super) fn advance(&mut self) {
        self.last = self.span;
        (self.token, self.text, self.span) = match self.lexer.next() {
            Some(token) => {
                (token.unwrap_or(Token::Other), self.lexer.slice(), Span::new(self.lexer.span()))
            }
            None => (Token::End, "", Span { start: self.last.end, ..self.last }),
        };
    }

    pub(super) fn ends_section(&self) -> bool {
        matches!(self.token, Token::Section | Token::End)
    }

    pub(super) fn starts_line(&self) -> bool {
        self.lexer.source()[self.last.end as usize..self.span.start as usize].contains('\n')
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.text == text;
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub(super) fn unexpected(&self, expected: &str) -> Diagnostic {
        let found = match self.token {
            Token::End => "the end of the file".into(),
            _ => format!("`{}`", self.text),
        };
        let error = Diagnostic::new(format!("expected {expected}, found {found}"))
            .at(self.span, format!("expected {expected}"));
        match self.text {
            "/" => error.help("a comment starts with `#`"),
            "&" | "and" => error.help("a comma stands for \"and\""),
            "≥" => error.help("write `>=`"),
            "’" | "′" => error.help("write the prime as a plain `'`"),
            _ => error,
        }
    }
}
