//! From a path over counts to a run in which each contributor has a number and its real locals.

use indexmap::IndexMap;

use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::model::program::machine::{Class, Exact, Local, Machine, State};
use crate::model::program::space::StateSpace;
use crate::model::program::state_table::StateId;
use crate::model::program::{Cell, CellKind, Claim, Fairness, Transition};
use crate::model::{Datum, Effect, Run, Step};

/// Each step looks at every process.
const MOST_MEMBERS: i64 = 100_000;

/// A step that the follower could take next.
pub(super) struct Candidate<'c> {
    pub mover: usize,
    pub is_maybe: bool,
    /// The role of each process afterwards.
    pub roles: &'c [u32],
}

pub(super) struct Follower<'f, 'a> {
    question: &'a Question<'a>,
    space: &'f mut StateSpace<'a>,
    machine: Machine<'a, Exact>,
    /// Everybody is named in it.
    state: State,
    /// For each process, its number within its kind, and its role in the normal form of the state.
    members: Vec<Option<u64>>,
    pub roles: Vec<u32>,
    /// For each process, whether it has had a turn since this was last cleared. The others go first.
    pub has_had_turn: Vec<bool>,
    pub run: Run,
}

impl<'f, 'a> Follower<'f, 'a> {
    /// `None` if the states of `path` do not follow one another.
    pub(super) fn along(
        question: &'a Question<'a>,
        space: &'f mut StateSpace<'a>,
        path: &[StateId],
        meter: &Meter,
    ) -> Result<Option<Self>, Stop> {
        let mut follower = Follower::start(question, space, path[0], meter)?;
        for &state in &path[1..] {
            if !follower.step(state, |_| true, meter)? {
                return Ok(None);
            }
        }
        Ok(Some(follower))
    }

    fn start(
        question: &'a Question<'a>,
        space: &'f mut StateSpace<'a>,
        first: StateId,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let program = question.program;
        space.load(first);
        let mut state = space.current.clone();
        if state.crowd.iter().map(|group| group.count).sum::<i64>() > MOST_MEMBERS {
            return Err(Stop::limit("a run was found, but it has too many contributors to show"));
        }
        for group in std::mem::take(&mut state.crowd) {
            state.named.extend(std::iter::repeat_n(group.local, group.count as usize));
        }
        let (mut counted, mut members) = (vec![0; program.processes.len()], Vec::new());
        for local in &mut state.named {
            let process = program.process(local.process);
            // The search has cleared those that are dead.
            let finite = process
                .locals
                .iter()
                .zip(&mut local.values)
                .filter(|(cell, _)| cell.kind != CellKind::Growing);
            finite.for_each(|(cell, value)| *value = cell.start.unwrap_or(*value));
            counted[local.process.index()] += 1;
            members.push((!process.is_leader).then_some(counted[local.process.index()]));
        }
        space.table.number(&mut state.clone(), meter)?;
        let sizes =
            program.kinds().map(|kind| (program.process(kind).name.clone(), counted[kind.index()]));
        let parameters = program.parameters.iter().zip(&state.parameters);
        let run = Run {
            contributors: sizes.collect(),
            parameters: parameters
                .map(|(parameter, &value)| (parameter.name.clone(), value as u64))
                .collect(),
            ..Run::default()
        };
        let (machine, roles) = (Machine::new(program, Exact::default()), space.table.roles.clone());
        let has_had_turn = vec![false; members.len()];
        let mut follower =
            Follower { question, space, machine, state, members, roles, has_had_turn, run };
        follower.run.start = follower.chosen_values();
        Ok(follower)
    }

    fn datum(&self, cell: &Cell, value: i64) -> Datum {
        let referent = (matches!(cell.kind, CellKind::Ref(_)) && value > 0)
            .then(|| self.members[value as usize - 1]);
        self.question.program.datum(cell, referent.flatten().map_or(value, |member| member as i64))
    }

    fn chosen_values(&self) -> IndexMap<String, Datum> {
        let program = self.question.program;
        let locals = self.state.named.iter().zip(&self.members).map(|(local, member)| {
            let process = program.process(local.process);
            let number = member.map(|member| format!("[{member}]")).unwrap_or_default();
            (format!("{}{number}.", process.name), &process.locals, &local.values[..])
        });
        let mut chosen = IndexMap::new();
        for (owner, cells, values) in
            [(String::new(), &program.shared, &self.state.shared[..])].into_iter().chain(locals)
        {
            for (cell, &value) in cells.iter().zip(values).filter(|(cell, _)| cell.start.is_none())
            {
                chosen.insert(format!("{owner}{}", cell.name), self.datum(cell, value));
            }
        }
        chosen
    }

    pub(super) fn fairness(&self, process: usize) -> Fairness {
        self.question.property.fairness(self.question.program, &self.state, Class::Named(process))
    }

    /// Takes a step to `target` that `suits`, if there is one.
    pub(super) fn step(
        &mut self,
        target: StateId,
        suits: impl Fn(Candidate) -> bool,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let program = self.question.program;
        let mut movers = Vec::from_iter(0..self.members.len());
        movers.sort_by_key(|&mover| self.run.loop_start.is_some() && self.has_had_turn[mover]);
        for is_maybe in [false, true] {
            // A role in which no step leads to the target need not be tried again.
            let mut useless = Vec::new();
            for &mover in &movers {
                let (transitions, mut leads_there) =
                    (&self.state.named[mover].point(program).transitions, false);
                if useless.contains(&self.roles[mover]) {
                    continue;
                }
                for transition in
                    transitions.iter().filter(|transition| transition.is_maybe == is_maybe)
                {
                    self.machine.rewind();
                    while let Some(way) = self.machine.next_step(
                        &self.state,
                        (Class::Named(mover), transition),
                        meter,
                    )? {
                        if way.is_err()
                            || self.space.table.number(&mut self.machine.after.clone(), meter)?
                                != target
                        {
                            continue;
                        }
                        leads_there = true;
                        if suits(Candidate { mover, is_maybe, roles: &self.space.table.roles }) {
                            self.roles.clone_from(&self.space.table.roles);
                            self.has_had_turn[mover] |= !is_maybe;
                            self.record(mover, transition, self.machine.after.clone());
                            return Ok(true);
                        }
                    }
                }
                useless.extend((!leads_there).then_some(self.roles[mover]));
            }
        }
        Ok(false)
    }

    fn changes(&self, cells: &[Cell], before: &[i64], after: &[i64]) -> IndexMap<String, Datum> {
        let changed =
            cells.iter().zip(before.iter().zip(after)).filter(|(_, (old, new))| old != new);
        changed.map(|(cell, (_, &new))| (cell.name.clone(), self.datum(cell, new))).collect()
    }

    fn record(&mut self, mover: usize, transition: &Transition, after: State) {
        let Question { program, source, .. } = self.question;
        let effect = |position: usize| {
            let (old, new) = (&self.state.named[position], &after.named[position]);
            let process = program.process(old.process);
            Effect {
                process: process.name.clone(),
                member: self.members[position],
                from: old.point(program).name.clone(),
                to: new.point(program).name.clone(),
                changes: self.changes(&process.locals, &old.values, &new.values),
            }
        };
        let is_affected =
            |&other: &usize| other != mover && self.state.named[other] != after.named[other];
        let others = (0..self.members.len()).filter(is_affected).map(effect).collect();
        let Effect { process, member, from, to, changes: own } = effect(mover);
        let mut changes = self.changes(&program.shared, &self.state.shared, &after.shared);
        changes.extend(own);
        self.run.steps.push(Step {
            process,
            member,
            from,
            to,
            changes,
            others,
            ..Step::of(transition, source)
        });
        self.state = after;
    }

    /// The state up to numbering and up to counters, but with its dead locals.
    pub(super) fn snapshot(&self) -> (Vec<i64>, Vec<Local>) {
        let (program, mut state) = (self.question.program, self.state.clone());
        program.counters().into_iter().for_each(|at| *state.hub_cell_mut(at) = 0);
        let mut kept = Vec::new();
        self.space.table.reduction.renumber(&mut state, &mut kept);
        let others = (0..state.named.len()).filter(|position| !kept.contains(position));
        let mut others: Vec<_> = others.map(|position| state.named[position].clone()).collect();
        others.sort();
        let named = kept.iter().map(|&position| state.named[position].clone());
        (state.shared.clone(), named.chain(others).collect())
    }

    /// Lets the run stay where it is.
    pub(super) fn idle(&mut self) -> bool {
        self.run.loop_start = Some(self.run.steps.len());
        true
    }

    /// Adds what only the last state tells: who is bound, or which step faults.
    pub(super) fn finish(mut self, meter: &Meter) -> Result<Run, Stop> {
        let Question { program, property, .. } = self.question;
        let (mut bound, reading) =
            (self.state.bound.clone(), (property.bindings().1, property.expressions()));
        self.machine.rewind();
        while bound.len() < property.bound.len()
            && let Some(way) = self.machine.next_reading(&self.state, reading, meter)?
        {
            if way.is_ok_and(|letter| property.is_broken_by(letter)) {
                bound.clone_from(&self.machine.after.bound);
            }
        }
        let names = property.bound.iter().map(|binding| binding.name.clone());
        self.run.bound =
            names.zip(bound.iter().filter_map(|&position| self.members[position])).collect();
        for mover in (0..self.members.len()).filter(|_| matches!(property.claim, Claim::Assertions))
        {
            for transition in &self.state.named[mover].point(program).transitions {
                self.machine.rewind();
                while let Some(way) =
                    self.machine.next_step(&self.state, (Class::Named(mover), transition), meter)?
                {
                    if let Err(fault) = way {
                        self.record(mover, transition, self.state.clone());
                        self.run.steps.last_mut().expect("a step was recorded").fault =
                            Some(fault.to_string());
                        return Ok(self.run);
                    }
                }
            }
        }
        Ok(self.run)
    }
}
