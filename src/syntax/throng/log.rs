//! Collects errors and warnings, so that reading can go on past a mistake.

use std::cell::{Cell, OnceCell, RefCell};

use crate::budget::{Meter, Stop};
use crate::model::{Diagnostic, Source, Span};
use crate::syntax::{MAX_ERRORS, Read, ReadError};

/// The log already holds the reason for a failure.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reported;

pub(super) type Checked<T> = Result<T, Reported>;

pub(super) struct Log<'a> {
    source: &'a Source,
    meter: &'a Meter<'a>,
    errors: RefCell<Vec<Diagnostic>>,
    warnings: RefCell<Vec<Diagnostic>>,
    stop: OnceCell<Stop>,
    /// No more errors are wanted.
    is_closed: Cell<bool>,
    /// The calls that are being expanded, outermost first.
    calls: RefCell<Vec<Span>>,
    /// How many tests around the text at hand keep it from ever running.
    muted: Cell<usize>,
}

impl<'a> Log<'a> {
    pub(super) fn new(source: &'a Source, meter: &'a Meter<'a>) -> Self {
        let (errors, warnings, stop, is_closed, calls, muted) = Default::default();
        Log { source, meter, errors, warnings, stop, is_closed, calls, muted }
    }

    pub(super) fn source(&self) -> &'a Source {
        self.source
    }

    /// The text at `span` on one line, with the middle left out if it is long.
    pub(super) fn quote(&self, span: Span) -> String {
        const EDGE: usize = 60;
        let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        let text = self.source.slice(span);
        if text.len() <= 3 * EDGE {
            return squeeze(text);
        }
        let head = &text[..text.floor_char_boundary(EDGE)];
        let tail = &text[text.floor_char_boundary(text.len() - EDGE)..];
        format!("{} … {}", squeeze(head), squeeze(tail))
    }

    /// Runs `expand`, whose errors and warnings then show the call at `span` too.
    pub(super) fn in_call<T>(&self, span: Span, expand: impl FnOnce() -> T) -> T {
        self.calls.borrow_mut().push(span);
        let result = expand();
        self.calls.borrow_mut().pop();
        result
    }

    /// Runs `lower`, with no warnings if its text `is_dead`.
    pub(super) fn muting<T>(&self, is_dead: bool, lower: impl FnOnce() -> T) -> T {
        let before = self.muted.replace(self.muted.get() + usize::from(is_dead));
        let result = lower();
        self.muted.set(before);
        result
    }

    fn with_calls(&self, diagnostic: Diagnostic) -> Diagnostic {
        const MOST_SHOWN: usize = 4;
        let calls = self.calls.borrow();
        let shown = calls.iter().rev().take(MOST_SHOWN - 1).chain(calls.first());
        shown.fold(diagnostic, |diagnostic, &call| {
            let is_new = diagnostic.labels.iter().all(|&(span, _)| span != call);
            if is_new { diagnostic.at(call, "in this call") } else { diagnostic }
        })
    }

    pub(super) fn error(&self, error: Diagnostic) -> Reported {
        let error = self.with_calls(error);
        let mut errors = self.errors.borrow_mut();
        let place = |error: &Diagnostic| error.labels.first().map(|(span, _)| span.start);
        // A second error in one place is an echo of the first.
        let is_echo = place(&error).is_some() && errors.iter().any(|e| place(e) == place(&error));
        if !self.is_closed.get() && !is_echo {
            errors.push(error);
            self.is_closed.set(errors.len() == MAX_ERRORS);
        }
        Reported
    }

    /// Logs an error past which there is no sense in reading.
    pub(super) fn fatal(&self, error: Diagnostic) -> Reported {
        self.error(error);
        self.is_closed.set(true);
        Reported
    }

    pub(super) fn warn(&self, warning: Diagnostic) {
        let mut warnings = self.warnings.borrow_mut();
        // Each copy of a body would repeat it.
        let is_echo = warnings.iter().any(|other| other.labels.first() == warning.labels.first());
        if warnings.len() < MAX_ERRORS && self.muted.get() == 0 && !is_echo {
            warnings.push(self.with_calls(warning));
        }
    }

    /// Fails once the budget is used up or there are errors enough.
    pub(super) fn tick(&self, work: usize) -> Checked<()> {
        if let Err(stop) = self.meter.tick(work) {
            self.stop.get_or_init(|| stop);
        }
        if self.stop.get().is_some() || self.is_closed.get() { Err(Reported) } else { Ok(()) }
    }

    pub(super) fn has_errors(&self) -> bool {
        !self.errors.borrow().is_empty()
    }

    /// The result of a check that is worth no more than `ticks`, if it gets that far.
    pub(super) fn capped<T>(
        &self,
        ticks: u64,
        check: impl FnOnce(&Meter) -> Result<T, Stop>,
    ) -> Option<T> {
        match self.meter.capped(ticks, || check(self.meter)) {
            Ok(result) => return result,
            Err(Stop::Limit(_)) => {}
            Err(stop) => drop(self.stop.set(stop)),
        }
        None
    }

    /// Collects every item, and unlike `collect` goes on after a failure to find more errors.
    pub(super) fn all<T>(&self, items: impl IntoIterator<Item = Checked<T>>) -> Checked<Vec<T>> {
        let mut all = Ok(Vec::new());
        for item in items {
            self.tick(1)?;
            match (&mut all, item) {
                (Ok(all), Ok(item)) => all.push(item),
                _ => all = Err(Reported),
            }
        }
        all
    }

    pub(super) fn finish<T>(self, model: Checked<T>) -> Result<Read<T>, ReadError> {
        if let Some(stop) = self.stop.into_inner() {
            return Err(stop.into());
        }
        let in_order = |list: RefCell<Vec<Diagnostic>>| {
            let mut list = list.into_inner();
            list.sort_by_key(|diagnostic| diagnostic.labels.first().map(|&(span, _)| span));
            list
        };
        match (model, in_order(self.errors)) {
            (Ok(model), errors) if errors.is_empty() => {
                Ok(Read { model, warnings: in_order(self.warnings) })
            }
            (_, errors) => Err(ReadError::Invalid(errors)),
        }
    }
}
