//! The tokens of `.ta`.

use logos::Logos;

use crate::model::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Logos)]
#[logos(skip r"[ \t\n]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub(super) enum Token {
    #[regex(r"[\p{L}_][\p{L}\p{M}\p{N}_]*")]
    Name,
    #[regex("[0-9]+")]
    Number,
    #[regex(r"->|>=|<=|==|!=|=!|:=|&&|\|\||<>|\[\]|[-+*/!<>,;:'(){}\[\]]")]
    Symbol,
    /// One that is closed is skipped.
    #[token("/*")]
    Comment,
    Other,
    End,
}

/// The text, with one token in hand.
pub(super) struct Cursor<'a> {
    lexer: logos::Lexer<'a, Token>,
    pub token: Token,
    pub text: &'a str,
    pub span: Span,
    /// The span of the token before.
    pub last: Span,
    /// How many braces and brackets are open.
    pub depth: usize,
    /// While this is set, it gathers the tokens that are passed, with a space for each gap.
    pub echo: Option<String>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let (lexer, span) = (Token::lexer(text), Span::default());
        let mut cursor =
            Cursor { lexer, token: Token::End, text: "", span, last: span, depth: 0, echo: None };
        cursor.advance();
        cursor
    }

    pub(super) fn advance(&mut self) {
        if let Some(echo) = &mut self.echo {
            echo.extend((self.last.end < self.span.start).then_some(' '));
            echo.push_str(self.text);
        }
        match self.text {
            "{" | "[" => self.depth += 1,
            "}" | "]" => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.last = self.span;
        (self.token, self.text) = (Token::End, "");
        self.span.start = self.span.end;
        while let Some(token) = self.lexer.next() {
            if token == Ok(Token::Comment)
                && let Some(length) = self.lexer.remainder().find("*/")
            {
                self.lexer.bump(length + 2);
                continue;
            }
            self.token = token.unwrap_or(Token::Other);
            (self.text, self.span) = (self.lexer.slice(), Span::new(self.lexer.span()));
            break;
        }
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        (self.text == text).then(|| self.advance()).is_some()
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        self.eat(text).then_some(()).ok_or_else(|| self.unexpected(&format!("`{text}`")))
    }

    /// Takes a token of this kind.
    pub(super) fn take(&mut self, token: Token, what: &str) -> Result<(&'a str, Span), Diagnostic> {
        let found = (self.text, self.span);
        (self.token == token).then(|| self.advance()).ok_or_else(|| self.unexpected(what))?;
        Ok(found)
    }

    pub(super) fn unexpected(&self, expected: &str) -> Diagnostic {
        let message = match self.token {
            Token::Comment => {
                return Diagnostic::new("this comment never ends").at(self.span, "no `*/` follows");
            }
            Token::End => format!("expected {expected}, but the file ends"),
            _ => format!("expected {expected}, found `{}`", self.text),
        };
        let error = Diagnostic::new(message).at(self.span, format!("expected {expected}"));
        let help = match self.text {
            "=" => "equality is written `==`, in updates too",
            "#" => "a comment is written `/* so */` or `// so`",
            "&" | "and" => "write `&&`",
            "|" | "or" => "write `||`",
            "≥" | "≤" | "≠" => "write `>=`, `<=` and `!=`",
            "’" | "′" => "write the prime as a plain `'`",
            _ => return error,
        };
        error.help(help)
    }
}
