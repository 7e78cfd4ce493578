//! What a step does to a whole crowd. One interpreter serves exact numbers and symbolic ones, so
//! that the searches, replay and the certificate checker agree on the meaning of a model.
//!
//! It runs a step once for each way through it, and keeps a trail of the choices made so far.

mod choices;
mod evaluate;
mod execute;
mod numbers;
mod state;
mod symbolic;

use std::cell::RefCell;

pub(crate) use choices::Choices;
pub(crate) use numbers::{Exact, Number, Numbers};
pub(crate) use state::{Class, Group, Local, State};
pub(crate) use symbolic::Symbolic;

use super::{Binding, Expr, Fault, ProcessId, Program, Transition};
use crate::budget::{Meter, Stop};
use crate::model::Span;

/// A statement that ran, for showing the way that a step took.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ran {
    pub span: Span,
    /// For an `if`, its condition; for a `with`, whether it found somebody.
    pub outcome: Option<bool>,
    /// The local that it resets as a call ends. Nobody wrote such a statement.
    pub resets: Option<usize>,
}

pub(crate) struct Machine<'a, N> {
    pub program: &'a Program,
    pub numbers: N,
    /// The state at the end of the last way. Its groups keep their positions, and it names first
    /// those who were named before.
    pub after: State,
    /// For each contributor that the last way named anew, the group that it came from.
    pub drawn: Vec<usize>,
    /// If set, it gets the statements that ran on the last way.
    pub trace: Option<Vec<Ran>>,
    /// The position in [`State::named`] of the process that steps.
    mover: usize,
    /// For each leader, its position in [`State::named`].
    seats: Vec<usize>,
    choices: Choices,
    /// For each level of binding, the contributor at hand, as a reference.
    picked: RefCell<Vec<i64>>,
    /// Inside a `for`: its level, and the locals as its block has left them so far.
    scratch: Option<(usize, Local)>,
}

/// A fault in an assumption or a first value, with the place of that.
pub(crate) type StartFault = (Fault, Span);

/// The end of one way: its result, or the fault that it met.
pub(crate) type Way<T> = Result<T, Fault>;

impl<'a, N: Numbers> Machine<'a, N> {
    pub(crate) fn new(program: &'a Program, numbers: N) -> Self {
        let mut seats = vec![usize::MAX; program.processes.len()];
        program.leaders().enumerate().for_each(|(seat, leader)| seats[leader.index()] = seat);
        let (after, drawn, choices, picked) = Default::default();
        let (trace, scratch) = (None, None);
        Machine { program, numbers, after, drawn, trace, mover: 0, seats, choices, picked, scratch }
    }

    /// Makes the next call of a `next_` method give the first way. Until that gives `None`, the
    /// calls must all have the same arguments.
    pub(crate) fn rewind(&mut self) {
        self.choices.rewind();
    }

    /// Lets expressions be evaluated in `state`, as in a step of the process at position `mover`.
    pub(crate) fn look_at(&mut self, state: &State, mover: usize) {
        self.after.clone_from(state);
        self.mover = mover;
    }

    /// The next way through `act` that is not blocked.
    fn next<T>(
        &mut self,
        before: &State,
        mut act: impl FnMut(&mut Self) -> Way<Option<T>>,
        meter: &Meter,
    ) -> Result<Option<Way<T>>, Stop> {
        while self.choices.advance() {
            meter.tick(N::COST * (4 + before.size() / 4))?;
            self.after.clone_from(before);
            self.drawn.clear();
            self.numbers.restart();
            self.scratch = None;
            self.trace.iter_mut().for_each(Vec::clear);
            let way = act(self);
            if self.numbers.has_overflowed() {
                return Err(Stop::limit(Fault::Overflow.to_string()));
            }
            if let Some(way) = way.transpose() {
                return Ok(Some(way));
            }
        }
        Ok(None)
    }

    /// The next outcome of `transition` for one process of `mover`, with its position among the named.
    pub(crate) fn next_step(
        &mut self,
        before: &State,
        (mover, transition): (Class, &Transition),
        meter: &Meter,
    ) -> Result<Option<Way<usize>>, Stop> {
        let step = |machine: &mut Self| {
            let Some(mover) = machine.name(mover) else { return Ok(None) };
            machine.mover = mover;
            let Some(point) = machine.run(&transition.body)? else { return Ok(None) };
            machine.after.named[mover].point = point;
            Ok(Some(mover))
        };
        self.next(before, step, meter)
    }

    /// Whether one process of `mover` has a step that fairness and `deadlock_free` count on.
    pub(crate) fn can_step(
        &mut self,
        before: &State,
        mover: Class,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let transitions = &before.local(mover).point(self.program).transitions;
        for transition in transitions.iter().filter(|transition| !transition.is_maybe) {
            self.rewind();
            while let Some(way) = self.next_step(before, (mover, transition), meter)? {
                if way.is_ok() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The next way to bind `bindings` and evaluate `conditions`, with a bit for each that is true.
    pub(crate) fn next_reading(
        &mut self,
        before: &State,
        (bindings, conditions): (&[Binding], &[Expr]),
        meter: &Meter,
    ) -> Result<Option<Way<u64>>, Stop> {
        let read = |machine: &mut Self| {
            if machine.bind(bindings).is_none() {
                return Ok(None);
            }
            let mut letter = 0;
            for (bit, condition) in conditions.iter().enumerate() {
                letter |= u64::from(condition.holds(machine)?) << bit;
            }
            Ok(Some(letter))
        };
        self.next(before, read, meter)
    }

    /// The next start that meets the assumptions. `blank` comes from [`State::blank`], and has the
    /// sizes, the parameters and the crowd. A fault comes with the place of the text at fault.
    pub(crate) fn next_start(
        &mut self,
        blank: &State,
        bindings: &[Binding],
        meter: &Meter,
    ) -> Result<Option<Result<(), StartFault>>, Stop> {
        let mut place = Span::default();
        let start = |machine: &mut Self| {
            if !machine.assume(&mut place)? || machine.bind(bindings).is_none() {
                return Ok(None);
            }
            machine.initialise(&mut place)
        };
        let way = self.next(blank, start, meter)?;
        Ok(way.map(|way| way.map_err(|fault| (fault, place))))
    }

    /// The next way for the sizes and parameters of `blank` to meet the assumptions and give each
    /// growing cell its first value, with no other choice made.
    pub(crate) fn next_instance(
        &mut self,
        blank: &State,
        meter: &Meter,
    ) -> Result<Option<Result<(), StartFault>>, Stop> {
        let mut place = Span::default();
        let start = |machine: &mut Self| match machine.assume(&mut place)? {
            true => machine.start_counters(&mut place).map(Some),
            false => Ok(None),
        };
        let way = self.next(blank, start, meter)?;
        Ok(way.map(|way| way.map_err(|fault| (fault, place))))
    }

    fn assume(&self, place: &mut Span) -> Way<bool> {
        for (assumption, span) in &self.program.assumptions {
            *place = *span;
            if !assumption.holds(self)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Gives each name a contributor of its own.
    fn bind(&mut self, bindings: &[Binding]) -> Option<()> {
        for binding in bindings {
            let is_free = |class: &Class| !matches!(class, Class::Named(position) if self.after.bound.contains(position));
            let candidates: Vec<_> = self.classes(binding.kind).filter(is_free).collect();
            let position = self.pick(&candidates)?;
            self.after.bound.push(position);
        }
        Some(())
    }

    /// The classes that may hold a contributor of `kind`.
    fn classes(&self, kind: ProcessId) -> impl Iterator<Item = Class> + '_ {
        self.after.classes().filter(move |&class| {
            self.after.local(class).process == kind && !self.is_surely_empty(class)
        })
    }

    fn is_surely_empty(&self, class: Class) -> bool {
        matches!(class, Class::Group(group) if self.numbers.is_surely_zero(self.after.crowd[group].count))
    }

    /// Chooses one process among `candidates`, and gives its position among the named.
    fn pick(&mut self, candidates: &[Class]) -> Option<usize> {
        let chosen = (!candidates.is_empty()).then(|| self.choices.choose(candidates.len() as u64));
        self.name(candidates[chosen? as usize])
    }

    /// The position of one process of `class`, which is drawn if that is a group with anybody in it.
    fn name(&mut self, class: Class) -> Option<usize> {
        let group = match class {
            Class::Named(position) => return Some(position),
            Class::Group(group) => group,
        };
        let rest = self.numbers.combine(&[(1, self.after.crowd[group].count)], -1);
        if !self.numbers.require(rest) {
            return None;
        }
        self.after.crowd[group].count = rest;
        self.after.named.push(self.after.crowd[group].local.clone());
        self.drawn.push(group);
        Some(self.after.named.len() - 1)
    }
}
