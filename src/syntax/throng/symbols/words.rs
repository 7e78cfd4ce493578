//! The words and the comments of a text, before any name has a meaning.

use super::{Class, Word};
use crate::budget::Meter;
use crate::model::{Source, Span};
use crate::syntax::throng::lexer::{Lexer, Token};
use crate::syntax::throng::log::Log;

/// The words, the comments, and whether the lexer got to the end.
pub(super) fn split(source: &Source, meter: &Meter) -> (Vec<Word>, Vec<Span>, bool) {
    let log = Log::new(source, meter);
    let mut lexer = Lexer::new(&log);
    let (mut words, mut comments, mut last_end) = (Vec::new(), Vec::new(), 0);
    loop {
        let lexeme = lexer.next();
        let span = lexeme.span;
        let gap = source.slice(Span { start: last_end, end: span.start }).trim_start();
        if !gap.is_empty() {
            let start = span.start - gap.len() as u32;
            comments.push(Span { start, end: start + gap.trim_end().len() as u32 });
        }
        last_end = span.end;
        let class = match lexeme.token {
            Token::EndOfFile => return (words, comments, log.tick(0).is_ok()),
            Token::Name => Class::Name,
            Token::Number(_) => Class::Number,
            Token::Symbol(_) | Token::Foreign => Class::Punctuation,
            _ if source.slice(span).starts_with(char::is_alphabetic) => Class::Keyword,
            _ => Class::Operator,
        };
        let (symbols, processes) = Default::default();
        words.push(Word { span, class, symbols, is_guess: false, processes });
    }
}
