//! Renames a symbol, unless that might change what the model means.
//!
//! The renamed text is read again, and each word must stand for what it did. That catches a name
//! that is captured or that turns into a keyword, whatever the rule behind it.

use super::{Class, Index, SymbolId, SymbolKind, Word};
use crate::budget::Meter;
use crate::model::{Source, Span};
use crate::syntax::ReadError;
use crate::syntax::throng::ast::END;
use crate::syntax::throng::lower::{ASSERTIONS, RESTING_PREFIX};
use crate::syntax::throng::read;

/// Why not, as a sentence for the user.
type Refusal = String;

impl Index {
    /// The symbol that a rename at `word` is about.
    pub(crate) fn renamable(&self, word: &Word) -> Result<SymbolId, Refusal> {
        let text = self.source.slice(word.span);
        let id = match (word.class, &word.symbols[..]) {
            (Class::Name, &[id, ..]) => id,
            (Class::Name, []) => return Err(format!("`{text}` is not declared")),
            _ => return Err(format!("`{text}` is part of the language")),
        };
        if !self.is_whole {
            return Err("the text cannot be read to its end; mend its errors first".into());
        }
        self.refuse_guesses(text)?;
        self.refuse_guessed_calls(text)?;
        match self.mentions(&[id]).find(|word| word.symbols.len() > 1) {
            Some(shared) => Err(format!(
                "`{text}` in line {} can belong to more than one process",
                self.source.line(shared.span)
            )),
            None => Ok(id),
        }
    }

    /// The places at which to write `new`, which is in normal form.
    pub(crate) fn rename(
        &self,
        word: &Word,
        new: &str,
        meter: &Meter,
    ) -> Result<Vec<Span>, Refusal> {
        let id = self.renamable(word)?;
        let alone = super::words::split(&Source::new("", new), meter).0;
        match alone[..] {
            [Word { class: Class::Name, span, .. }] if span.range().len() == new.len() => {}
            [Word { class: Class::Keyword, .. }] => return Err(format!("`{new}` is reserved")),
            _ => return Err(format!("`{new}` is not a name")),
        }
        self.refuse_guesses(new)?;
        self.refuse_clash(id, new)?;
        let spans: Vec<_> = self.mentions(&[id]).map(|word| word.span).collect();
        let renamed = Index::new(self.replaced(&spans, new), meter);
        self.refuse_changes(&renamed, new)?;
        self.refuse_new_errors(&renamed, meter)?;
        Ok(spans)
    }

    fn refuse_guesses(&self, name: &str) -> Result<(), Refusal> {
        let mut guesses = self.words.iter().filter(|word| word.is_guess);
        match guesses.find(|word| self.source.slice(word.span) == name) {
            Some(word) => Err(format!(
                "`{name}` in line {} stands in text with a syntax error; mend that first",
                self.source.line(word.span)
            )),
            None => Ok(()),
        }
    }

    /// In a body, the owner of `p.name` follows from the calls, so all of them must be known.
    fn refuse_guessed_calls(&self, name: &str) -> Result<(), Refusal> {
        let is_callable = |&id: &SymbolId| self.symbol(id).kind.is_callable();
        let depends_on_calls = |(position, word): (usize, &Word)| {
            self.text(position) == name
                && matches!(self.text(position.wrapping_sub(1)), "." | "@")
                && self.body_at(word.span.start).iter().any(is_callable)
        };
        let mut guesses = self.words.iter().filter(|word| word.is_guess);
        match guesses.find(|word| word.symbols.iter().any(is_callable)) {
            Some(call) if self.words.iter().enumerate().any(depends_on_calls) => Err(format!(
                "whose `{name}` is meant may depend on line {}, which has a syntax error",
                self.source.line(call.span)
            )),
            _ => Ok(()),
        }
    }

    /// The type checker knows these rules too, but it does not see a text with syntax errors, nor a
    /// body that nothing calls.
    fn refuse_clash(&self, id: SymbolId, new: &str) -> Result<(), Refusal> {
        use SymbolKind::{Argument, Label, Property};
        let own = self.symbol(id);
        let rests = |name: &str| name.starts_with(RESTING_PREFIX);
        if own.kind == Label && rests(self.name(id)) != rests(new) {
            return Err(format!(
                "a label that starts with `{RESTING_PREFIX}` lets a process rest for good, \
                 so this would change the model"
            ));
        }
        if matches!((own.kind, new), (Label, END) | (Property, ASSERTIONS)) {
            return Err(format!("`{new}` is built in"));
        }
        let runners = |parent: Option<SymbolId>| {
            parent.map_or(&[][..], |parent| &self.symbol(parent).runners[..])
        };
        let mut namesakes = self.symbols().filter(|&(other, _)| self.name(other) == new);
        let clash = namesakes.find(|&(other_id, other)| match (own.kind, other.kind) {
            _ if other_id == id => false,
            (Property, Property) => true,
            (Label, Label) => {
                own.parent == other.parent
                    || runners(own.parent).iter().any(|id| runners(other.parent).contains(id))
            }
            (Label | Property, _) | (_, Label | Property) => false,
            (Argument, kind) | (kind, Argument) if kind.is_global() => false,
            _ => own.scope.start < other.scope.end && other.scope.start < own.scope.end,
        });
        clash.map_or(Ok(()), |(_, other)| {
            Err(format!("`{new}` is declared already, in line {}", self.source.line(other.name)))
        })
    }

    fn replaced(&self, spans: &[Span], new: &str) -> Source {
        let (mut text, mut copied) = (String::new(), 0);
        for span in spans {
            text.extend([&self.source.text[copied..span.range().start], new]);
            copied = span.range().end;
        }
        Source::new(&self.source.name, text + &self.source.text[copied..])
    }

    fn refuse_changes(&self, renamed: &Index, new: &str) -> Result<(), Refusal> {
        let differs = |(old, new): &(&Word, &Word)| {
            (old.class, &old.symbols, old.is_guess) != (new.class, &new.symbols, new.is_guess)
        };
        match self.words.iter().zip(&renamed.words).find(differs) {
            Some((word, _)) => Err(format!(
                "with the name `{new}`, line {} would mean something else",
                self.source.line(word.span)
            )),
            None if renamed.is_whole && renamed.words.len() == self.words.len() => Ok(()),
            None => Err(format!("with the name `{new}`, the text could not be read to its end")),
        }
    }

    fn refuse_new_errors(&self, renamed: &Index, meter: &Meter) -> Result<(), Refusal> {
        // Each error with the position of its word, which a rename keeps.
        let errors = |index: &Index| match read(&index.source, &[], meter) {
            Ok(_) => Ok(Vec::new()),
            Err(ReadError::Stopped(stop)) => Err(format!("the model was not read: {stop}")),
            Err(ReadError::Invalid(errors)) => {
                Ok(Vec::from_iter(errors.into_iter().map(|error| {
                    (
                        error.labels.first().map(|(span, _)| index.position(span.start)),
                        error.message,
                    )
                })))
            }
        };
        let (before, after) = (errors(self)?, errors(renamed)?);
        match after.iter().find(|(place, _)| before.iter().all(|(old, _)| old != place)) {
            Some((_, message)) => Err(format!("that would be an error: {message}")),
            None => Ok(()),
        }
    }
}
