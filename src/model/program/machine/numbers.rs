//! The arithmetic of counts and counters.

use std::cell::Cell;

use super::Choices;

/// A count or a counter. Its meaning is up to the [`Numbers`] that made it: the value itself, or
/// the position of a formula.
pub(crate) type Number = i64;

pub(crate) trait Numbers {
    /// How slow this arithmetic is, as a factor on ticks.
    const COST: usize = 1;

    /// Forgets what the last way through a step has computed and assumed.
    fn restart(&mut self) {}

    /// `constant + Σ factor · number`.
    fn combine(&self, terms: &[(i64, Number)], constant: i64) -> Number;

    /// Whether `number` is at least 0. If that is open, `choices` decides.
    fn is_natural(&self, number: Number, choices: &Choices) -> bool;

    /// Whether `number` can be at least 0. From then on it is taken to be.
    fn require(&self, number: Number) -> bool;

    fn is_surely_zero(&self, number: Number) -> bool;

    /// Whether some result did not fit, which makes all later ones worthless.
    fn has_overflowed(&self) -> bool;
}

/// Numbers that stand for themselves.
#[derive(Debug, Default)]
pub(crate) struct Exact {
    has_overflowed: Cell<bool>,
}

impl Numbers for Exact {
    fn restart(&mut self) {
        self.has_overflowed.set(false);
    }

    #[inline]
    fn combine(&self, terms: &[(i64, Number)], constant: i64) -> Number {
        let add =
            |sum: i64, &(factor, number): &(i64, i64)| sum.checked_add(factor.checked_mul(number)?);
        terms.iter().try_fold(constant, add).unwrap_or_else(|| {
            self.has_overflowed.set(true);
            0
        })
    }

    fn is_natural(&self, number: Number, _: &Choices) -> bool {
        number >= 0
    }

    fn require(&self, number: Number) -> bool {
        number >= 0
    }

    fn is_surely_zero(&self, number: Number) -> bool {
        number == 0
    }

    fn has_overflowed(&self) -> bool {
        self.has_overflowed.get()
    }
}
