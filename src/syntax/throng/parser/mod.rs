//! Tokens to a syntax tree, by recursive descent of limited depth.
//!
//! A mistake with an obvious repair is logged and parsing goes on as if it were repaired. After
//! any other, the parser skips to the next statement or declaration; it then gives no tree, since
//! the type checker would miss what was skipped.

mod declarations;
mod expressions;
mod grouping;
mod statements;

use super::ast::{File, Name, Variable};
use super::foreign_syntax;
use super::lexer::{DECLARATION_KEYWORDS, DECLARATION_WORDS, Lexeme, Lexer, Token};
use super::log::{Checked, Log, Reported};
use crate::model::{Diagnostic, Span};
use crate::syntax::diagnostics::suggest;

/// How deep blocks, brackets, labels and prefix operators may nest, all counted together.
const MAX_NESTING: usize = 128;

pub(super) fn parse<'a>(log: &'a Log<'a>) -> Checked<File<'a>> {
    let (file, skipped) = parse_file(log, false);
    log.tick(0)?;
    if skipped.is_empty() { Ok(file) } else { Err(Reported) }
}

/// For an editor: the tree of all that could be parsed, and the stretches that were skipped.
pub(super) fn parse_leniently<'a>(log: &'a Log<'a>) -> (File<'a>, Vec<Span>) {
    parse_file(log, true)
}

fn parse_file<'a>(log: &'a Log<'a>, keeps_open_blocks: bool) -> (File<'a>, Vec<Span>) {
    let mut lexer = Lexer::new(log);
    let mut parser = Parser {
        log,
        current: lexer.next(),
        following: lexer.next(),
        lexer,
        previous: Span::default(),
        depth: 0,
        open_braces: 0,
        skipped: Vec::new(),
        keeps_open_blocks,
        in_property: false,
        locals: Vec::new(),
        has_statements: false,
    };
    let mut file = File::default();
    while !parser.is(Token::EndOfFile) {
        let start = parser.current.span;
        parser.open_braces = 0;
        if parser.declaration(&mut file).is_err() {
            parser.skip_from(start, |parser| parser.is_at_declaration() || parser.is_at_habit());
        }
    }
    if log.tick(0).is_err() {
        parser.skipped.push(Span::new(parser.previous.range().end..log.source().text.len()));
    }
    (file, parser.skipped)
}

struct Parser<'a> {
    log: &'a Log<'a>,
    lexer: Lexer<'a>,
    current: Lexeme,
    following: Lexeme,
    /// The last token taken.
    previous: Span,
    depth: usize,
    open_braces: usize,
    skipped: Vec<Span>,
    /// Whether a block that lacks its `}` ends at the next declaration.
    keeps_open_blocks: bool,
    in_property: bool,
    /// The variables of the process or procedure being parsed.
    locals: Vec<Variable<'a>>,
    has_statements: bool,
}

impl<'a> Parser<'a> {
    fn text(&self, span: Span) -> &'a str {
        self.log.source().slice(span)
    }

    fn advance(&mut self) -> Span {
        match self.current.token {
            Token::Symbol("{") => self.open_braces += 1,
            Token::Symbol("}") => self.open_braces = self.open_braces.saturating_sub(1),
            _ => {}
        }
        self.previous = self.current.span;
        self.current = std::mem::replace(&mut self.following, self.lexer.next());
        self.previous
    }

    fn is(&self, token: Token) -> bool {
        self.current.token == token
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.is(token);
        if found {
            self.advance();
        }
        found
    }

    /// Whether the current token is `word`, which is not reserved.
    fn is_word(&self, word: &str) -> bool {
        self.is(Token::Name) && self.text(self.current.span) == word
    }

    /// Takes `word` if it stands before a token that makes it more than a name.
    fn eat_word_before(&mut self, word: &str, following: Token) -> Option<Span> {
        (self.is_word(word) && self.following.token == following).then(|| self.advance())
    }

    /// One or more items with commas between them, up to the bracket that matches the last token.
    fn list<T>(
        &mut self,
        closing: &'static str,
        item: impl Fn(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let opening = self.previous;
        let mut items = vec![item(self)?];
        while self.eat(Token::Symbol(",")) && !self.is(Token::Symbol(closing)) {
            items.push(item(self)?);
        }
        if self.is(Token::Name) {
            return Err(self.expected(&format!("`,` or `{closing}`")));
        }
        self.close(closing, opening)?;
        Ok(items)
    }

    /// Any number of items, after an opening parenthesis.
    fn parenthesised<T>(&mut self, item: impl Fn(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        if self.eat(Token::Symbol(")")) { Ok(Vec::new()) } else { self.list(")", item) }
    }

    fn expect(&mut self, symbol: &'static str) -> Checked<()> {
        match self.eat(Token::Symbol(symbol)) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{symbol}`"))),
        }
    }

    /// Takes the bracket that matches the one at `opening`.
    fn close(&mut self, symbol: &'static str, opening: Span) -> Checked<()> {
        if self.eat(Token::Symbol(symbol)) {
            return Ok(());
        }
        let error = self.unexpected(&format!("`{symbol}`"), &[]);
        Err(self.log.error(error.at(opening, "to match this")))
    }

    fn name(&mut self, what: &str) -> Checked<Name<'a>> {
        if self.is(Token::Name) {
            let span = self.advance();
            return Ok(Name { text: self.text(span), span });
        }
        let mut error = self.unexpected(what, &[]);
        let found = self.text(self.current.span);
        if found.starts_with(|first: char| first.is_ascii_alphabetic()) {
            error.help = vec![format!("`{found}` is a reserved word and cannot be a name")];
        }
        Err(self.log.error(error))
    }

    fn expected(&self, what: &str) -> Reported {
        self.log.error(self.unexpected(what, &[]))
    }

    /// The error for the current token, which may be a habit or a misspelling of one of `words`.
    fn unexpected(&self, what: &str, words: &[&str]) -> Diagnostic {
        if self.is(Token::EndOfFile) {
            return Diagnostic::new(format!("expected {what}, found the end of the file"))
                .at(self.previous, format!("expected {what} after this"));
        }
        let found = self.log.quote(self.current.span);
        let error = Diagnostic::new(format!("expected {what}, found `{found}`"))
            .at(self.current.span, format!("expected {what}"));
        match foreign_syntax::advice(&found) {
            Some(advice) => error.help(advice),
            None if self.is(Token::Name) => suggest(error, &found, words.iter().copied()),
            None => error,
        }
    }

    /// Every recursion of the parser passes through here.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.depth == MAX_NESTING {
            return Err(self.refuse_depth());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn refuse_depth(&self) -> Reported {
        let error = Diagnostic::new(format!("this is nested more than {MAX_NESTING} levels deep"))
            .help("blocks, brackets, labels and prefix operators each count as a level");
        self.log.fatal(error.at(self.previous, ""))
    }

    fn is_at_declaration(&self) -> bool {
        let is_keyword = matches!(self.current.token,
            Token::Keyword(word) if DECLARATION_KEYWORDS.contains(&word));
        // In `leader = 1` or `forall fair c`, the word starts nothing.
        is_keyword
            && match self.following.token {
                Token::Name => !self.is(Token::Keyword("fair")),
                following => matches!(following, Token::Keyword("leader" | "contributor")),
            }
    }

    /// Whether a line outside all braces starts as a declaration might, of this language or another.
    fn is_at_habit(&self) -> bool {
        let word = self.text(self.current.span);
        let is_habit = foreign_syntax::advice(word).is_some() || DECLARATION_WORDS.contains(&word);
        is_habit && self.current.starts_line && self.open_braces == 0
    }

    /// Skips the rest of what began at `start`, up to a token that `resumes` accepts.
    fn skip_from(&mut self, start: Span, resumes: impl Fn(&Self) -> bool) {
        while !self.is(Token::EndOfFile) && (self.current.span == start || !resumes(self)) {
            self.advance();
        }
        self.skipped.push(start.to(self.previous.max(start)));
    }
}
