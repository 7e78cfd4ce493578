//! Numbers that change by a fixed amount with each round of a loop.
//!
//! A loop can be repeated for ever although a counter grows in it, if every comparison that it
//! makes has the same outcome in all rounds.

use std::cell::{Cell, RefCell};

use crate::model::program::machine::{Choices, Number, Numbers};

/// A value in the first round, and what each later round adds.
pub(super) type Line = (i64, i64);

#[derive(Default)]
pub(super) struct Drifting {
    /// The first `given` outlast a way.
    lines: RefCell<Vec<Line>>,
    given: usize,
    /// Whether some comparison since this was last cleared turns in a later round.
    pub has_turned: Cell<bool>,
    has_overflowed: Cell<bool>,
}

impl Drifting {
    pub(super) fn clear(&mut self) {
        *self = Drifting::default();
    }

    pub(super) fn give(&mut self, line: Line) -> Number {
        self.lines.get_mut().push(line);
        self.given += 1;
        self.given as Number - 1
    }

    pub(super) fn line(&self, number: Number) -> Line {
        self.lines.borrow()[number as usize]
    }
}

impl Numbers for Drifting {
    fn restart(&mut self) {
        self.lines.get_mut().truncate(self.given);
    }

    fn combine(&self, terms: &[(i64, Number)], constant: i64) -> Number {
        let add = |(value, slope): Line, &(factor, number): &(i64, Number)| {
            let term = self.line(number);
            Some((
                value.checked_add(factor.checked_mul(term.0)?)?,
                slope.checked_add(factor.checked_mul(term.1)?)?,
            ))
        };
        let line = terms.iter().try_fold((constant, 0), add);
        self.has_overflowed.set(self.has_overflowed.get() || line.is_none());
        let mut lines = self.lines.borrow_mut();
        lines.push(line.unwrap_or_default());
        lines.len() as Number - 1
    }

    fn is_natural(&self, number: Number, _: &Choices) -> bool {
        self.require(number)
    }

    fn require(&self, number: Number) -> bool {
        let (value, slope) = self.line(number);
        self.has_turned.set(self.has_turned.get() || if value < 0 { slope > 0 } else { slope < 0 });
        value >= 0
    }

    fn is_surely_zero(&self, number: Number) -> bool {
        self.line(number) == (0, 0)
    }

    fn has_overflowed(&self) -> bool {
        self.has_overflowed.get()
    }
}
