//! One property of a program, with the automata of its formula.

use std::sync::OnceLock;

use crate::budget::{Meter, Stop};
use crate::evidence::{self, Doubt};
use crate::ltl::{self, Automaton};
use crate::model::program::{Claim, Program, Property};
use crate::model::{Run, Source};

pub(super) struct Question<'a> {
    pub program: &'a Program,
    pub source: &'a Source,
    pub property: &'a Property,
    automata: OnceLock<Automata>,
}

pub(super) struct Automata {
    pub violations: Automaton,
    pub bad_prefixes: Option<(Automaton, u32)>,
}

impl<'a> Question<'a> {
    pub(super) fn new(program: &'a Program, source: &'a Source, property: &'a Property) -> Self {
        Question { program, source, property, automata: OnceLock::new() }
    }

    /// Another question on the same program.
    pub(super) fn about<'b>(&self, property: &'b Property) -> Question<'b>
    where
        'a: 'b,
    {
        Question::new(self.program, self.source, property)
    }

    pub(super) fn is_temporal(&self) -> bool {
        matches!(self.property.claim, Claim::Ltl { .. })
    }

    pub(super) fn automata(&self, meter: &Meter) -> Result<Option<&Automata>, Stop> {
        let Claim::Ltl { formula, .. } = &self.property.claim else { return Ok(None) };
        if self.automata.get().is_none() {
            let violations = ltl::violations(formula, meter)?;
            let bad_prefixes = ltl::bad_prefixes(formula, meter)?;
            self.automata.get_or_init(|| Automata { violations, bad_prefixes });
        }
        Ok(self.automata.get())
    }

    pub(super) fn replays(&self, run: &Run, meter: &Meter) -> Result<bool, Stop> {
        match evidence::replay_program(self.program, self.property, run, meter) {
            Err(Doubt::Stopped(stop)) => Err(stop),
            verdict => Ok(verdict.is_ok()),
        }
    }
}
