//! Numbers as linear forms in the state before a step. Each open comparison splits the way in two,
//! and what a way has assumed becomes its guard.

use std::cell::{Cell, RefCell};

use super::{Choices, Number, Numbers};
use crate::math::linear::{Form, Var};

#[derive(Debug, Default)]
pub(crate) struct Symbolic {
    /// The first `given` outlast a way.
    forms: RefCell<Vec<Form>>,
    given: usize,
    /// The variables that may be negative.
    free: Vec<Var>,
    /// Each constraint with whether it is a comparison, and not just that somebody is there to draw.
    guard: RefCell<Vec<(Form, bool)>>,
    has_overflowed: Cell<bool>,
}

impl Symbolic {
    pub(crate) fn new(free: Vec<Var>) -> Self {
        Symbolic { free, ..Symbolic::default() }
    }

    /// Forgets all numbers.
    pub(crate) fn clear(&mut self) {
        self.given = 0;
        self.restart();
    }

    /// A number for the state before a step.
    pub(crate) fn give(&mut self, form: Form) -> Number {
        self.restart();
        self.forms.get_mut().push(form);
        self.given += 1;
        self.given as Number - 1
    }

    pub(crate) fn form(&self, number: Number) -> Form {
        self.forms.borrow()[number as usize].clone()
    }

    pub(crate) fn guard(&self) -> Vec<Form> {
        self.guard.borrow().iter().map(|(form, _)| form.clone()).collect()
    }

    pub(crate) fn comparisons(&self) -> Vec<Form> {
        self.guard.borrow().iter().filter(|entry| entry.1).map(|(form, _)| form.as_test()).collect()
    }

    /// Whether signs alone show that `form ≥ 0`, or that it follows from one assumed constraint.
    fn is_evident(&self, form: &Form) -> bool {
        let exceeds = |other: &Form| {
            let is_larger = |var: Var| {
                let (mine, theirs) = (form.coefficient(var), other.coefficient(var));
                mine == theirs || (mine > theirs && !self.free.contains(&var))
            };
            form.constant >= other.constant && form.vars().chain(other.vars()).all(is_larger)
        };
        exceeds(&Form::default()) || self.guard.borrow().iter().any(|(other, _)| exceeds(other))
    }

    fn decide(&self, number: Number, is_comparison: bool, choose: impl FnOnce() -> bool) -> bool {
        let form = self.form(number).tightened();
        if self.is_evident(&form) {
            return true;
        }
        let complement = form.complement();
        if self.is_evident(&complement) {
            return false;
        }
        let holds = choose();
        self.guard.borrow_mut().push((if holds { form } else { complement }, is_comparison));
        holds
    }
}

impl Numbers for Symbolic {
    const COST: usize = 4;

    fn restart(&mut self) {
        self.forms.get_mut().truncate(self.given);
        self.guard.get_mut().clear();
        self.has_overflowed.set(false);
    }

    fn combine(&self, terms: &[(i64, Number)], constant: i64) -> Number {
        let mut forms = self.forms.borrow_mut();
        let parts = terms.iter().map(|&(factor, number)| (factor, &forms[number as usize]));
        let form = Form::combination(parts, constant).unwrap_or_else(|_| {
            self.has_overflowed.set(true);
            Form::default()
        });
        forms.push(form);
        forms.len() as Number - 1
    }

    fn is_natural(&self, number: Number, choices: &Choices) -> bool {
        self.decide(number, true, || choices.choose(2) == 0)
    }

    fn require(&self, number: Number) -> bool {
        self.decide(number, false, || true)
    }

    fn is_surely_zero(&self, number: Number) -> bool {
        self.forms.borrow()[number as usize] == Form::default()
    }

    fn has_overflowed(&self) -> bool {
        self.has_overflowed.get()
    }
}
