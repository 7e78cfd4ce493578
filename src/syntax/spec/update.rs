//! Reads the equation that gives a variable its new value.

use super::rule::Update;
use super::tokens::Token;
use super::{LARGEST, Reader, too_large};
use crate::model::{Count, Diagnostic, Marking, Place, Span};
use crate::syntax::ReadError;

impl Reader<'_> {
    /// `x' = x + y + n`.
    pub(super) fn update(&mut self) -> Result<Update, ReadError> {
        let first = self.tokens.span;
        let place = self.place()?;
        if !self.tokens.eat("'") {
            return Err(self
                .tokens
                .unexpected("`'`")
                .help("an update is written `x' = x+1`")
                .into());
        }
        self.tokens.expect("=")?;
        let (mut terms, mut constant) = (Vec::new(), 0i64);
        let mut sign = if self.tokens.eat("-") { -1 } else { 1 };
        loop {
            match self.term()? {
                (Some(source), factor) => terms.push((source, sign * factor)),
                (None, number) => constant += sign * number,
            }
            sign = match self.tokens.text {
                "+" => 1,
                "-" => -1,
                _ => break,
            };
            self.tokens.advance();
        }
        let span = first.to(self.tokens.last);
        terms.sort_unstable();
        let mut sources = Marking::default();
        for same in terms.chunk_by(|a, b| a.0 == b.0) {
            match same.iter().map(|term| term.1).sum::<i64>() {
                ..0 => return Err(unsupported("differences of variables", span)),
                factor if factor > LARGEST.into() => return Err(too_large(span).into()),
                factor => sources.set(same[0].0, factor as Count),
            }
        }
        if constant.abs() > LARGEST.into() {
            return Err(too_large(span).into());
        }
        Ok(Update { place, sources, constant, span })
    }

    /// `n`, `x`, `n*x` or `x*n`.
    fn term(&mut self) -> Result<(Option<Place>, i64), ReadError> {
        let first = self.tokens.span;
        if self.tokens.token == Token::Number {
            let number = self.number()?.into();
            return Ok((self.tokens.eat("*").then(|| self.place()).transpose()?, number));
        }
        let place = Some(self.place()?);
        match (self.tokens.eat("*"), self.tokens.token) {
            (false, _) => Ok((place, 1)),
            (true, Token::Name) => {
                Err(unsupported("products of variables", first.to(self.tokens.span)))
            }
            (true, _) => Ok((place, self.number()?.into())),
        }
    }
}

fn unsupported(what: &str, span: Span) -> ReadError {
    let error = Diagnostic::new(format!("{what} are not supported")).at(span, "");
    error.help("an update may add up variables, and add or subtract a number").into()
}
