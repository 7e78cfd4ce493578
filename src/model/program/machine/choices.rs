//! The trail of choices by which a step is run once for each way through it.

use std::cell::{Cell, RefCell};

#[derive(Debug, Default)]
pub(crate) struct Choices {
    /// Each choice of the current way: the option taken, and how many there are.
    trail: RefCell<Vec<(u64, u64)>>,
    made: Cell<usize>,
    has_begun: bool,
}

impl Choices {
    pub(super) fn rewind(&mut self) {
        self.trail.get_mut().clear();
        self.has_begun = false;
    }

    /// Moves on to the next way, if there is one.
    pub(super) fn advance(&mut self) -> bool {
        self.made.set(0);
        if !std::mem::replace(&mut self.has_begun, true) {
            return true;
        }
        let trail = self.trail.get_mut();
        while let Some((taken, options)) = trail.pop() {
            if taken + 1 < options {
                trail.push((taken + 1, options));
                return true;
            }
        }
        false
    }

    /// One of `0..options`.
    pub(crate) fn choose(&self, options: u64) -> u64 {
        if options == 1 {
            return 0;
        }
        let (mut trail, at) = (self.trail.borrow_mut(), self.made.get());
        self.made.set(at + 1);
        if at == trail.len() {
            trail.push((0, options));
        }
        trail[at].0
    }
}
