//! A cursor over one line, for the formats that say one thing on each.

use unicode_normalization::char::is_combining_mark;

use crate::model::{Diagnostic, Span};

#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// What is left of a line, and where that starts in the file.
pub(super) struct Line<'a> {
    pub rest: &'a str,
    pub offset: usize,
}

impl<'a> Line<'a> {
    /// The part of `text` before its comment.
    pub(super) fn code(text: &'a str, offset: usize) -> Self {
        Line { rest: text.split_once('#').map_or(text, |(code, _)| code).trim_end(), offset }
    }

    pub(super) fn advance(&mut self, bytes: usize) -> Word<'a> {
        let (text, rest) = self.rest.split_at(bytes);
        let span = Span::new(self.offset..self.offset + bytes);
        (self.rest, self.offset) = (rest, self.offset + bytes);
        Word { text, span }
    }

    pub(super) fn is_done(&mut self) -> bool {
        self.advance(self.rest.len() - self.rest.trim_ascii_start().len());
        self.rest.is_empty()
    }

    pub(super) fn eat(&mut self, symbol: &str) -> bool {
        let found = !self.is_done() && self.rest.starts_with(symbol);
        if found {
            self.advance(symbol.len());
        }
        found
    }

    /// A name; `extra` are the characters that it may hold after its first.
    pub(super) fn word(&mut self, expected: &str, extra: &[char]) -> Result<Word<'a>, Diagnostic> {
        let is_letter = |c: char| c.is_alphanumeric() || c == '_';
        if self.is_done() || !self.rest.starts_with(is_letter) {
            return Err(self.unexpected(expected));
        }
        let continues =
            |c: char| is_letter(c) || extra.contains(&c) || (!c.is_ascii() && is_combining_mark(c));
        Ok(self.advance(self.rest.find(|c| !continues(c)).unwrap_or(self.rest.len())))
    }

    pub(super) fn name(&mut self, expected: &str) -> Result<Word<'a>, Diagnostic> {
        self.word(expected, &['.', '\'', '\u{200c}', '\u{200d}'])
    }

    pub(super) fn number(
        &mut self,
        expected: impl Fn() -> String,
    ) -> Result<(u64, Span), Diagnostic> {
        self.is_done();
        let length = self.rest.bytes().take_while(u8::is_ascii_digit).count();
        // BFC writes `B` for `|` and `U` for `/`.
        let continues = |c: char| (c.is_alphabetic() && !matches!(c, 'B' | 'U')) || c == '.';
        if length == 0 || self.rest[length..].starts_with(continues) {
            return Err(self.unexpected(&expected()));
        }
        let Word { text, span } = self.advance(length);
        let too_large = |_| Diagnostic::new("this number is too large").at(span, "past 64 bits");
        Ok((text.parse().map_err(too_large)?, span))
    }

    pub(super) fn end(&mut self) -> Result<(), Diagnostic> {
        if self.is_done() { Ok(()) } else { Err(self.unexpected("the end of the line")) }
    }

    pub(super) fn unexpected(&mut self, expected: &str) -> Diagnostic {
        let ended = self.is_done();
        let found = self.advance(self.rest.find([' ', '\t']).unwrap_or(self.rest.len()));
        let what = if ended { "the end of the line".into() } else { format!("`{}`", found.text) };
        let error = Diagnostic::new(format!("expected {expected}, found {what}"))
            .at(found.span, format!("expected {expected}"));
        if found.text.starts_with("//") { error.help("a comment starts with `#`") } else { error }
    }
}
