//! LCR in time (L+D)^O(L+D): dynamic programming on valid short witnesses.
//!
//! A short witness z of order k+1 is valid along β·b if z = Shrink*(x × y) for a valid short x of
//! order k and a short y of order 1, where x × y is leader valid and contributor valid for b. The
//! paper tests every z against every x and y. Here the table is built forward from its valid
//! entries, and a first write happens as soon as it can, which only makes more things readable.

mod expression;
mod leader;
#[cfg(test)]
mod tests;
mod word;

use std::ops::ControlFlow;

use expression::{Factor, Reached, expression, star};
use indexmap::IndexSet;
use leader::Leader;
use rustc_hash::FxBuildHasher;
use word::Witness;

use super::reachability::{Reachability, Visit};
use super::steps::{Crowd, StepId};
use crate::budget::{Meter, Stop};
use crate::model::Stats;
use crate::model::lcs::{State, Value};

/// A witness, with the first-write sequence β along which it is valid.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Valid {
    witness: Witness,
    first_writes: Vec<Value>,
}

pub(super) struct WitnessTable<'a> {
    crowd: &'a Crowd<'a>,
    leader: Leader<'a>,
    /// The valid short witnesses that end in a first write or are empty, by ascending order.
    entries: IndexSet<Valid, FxBuildHasher>,
    /// How many concatenations x × y have been tested.
    tested: usize,
}

impl<'a> WitnessTable<'a> {
    pub(super) fn new(crowd: &'a Crowd<'a>, meter: &Meter) -> Result<Self, Stop> {
        let leader = Leader::new(crowd.lcs, meter)?;
        let empty = |state| Valid { witness: Witness::at(state), first_writes: Vec::new() };
        Ok(WitnessTable {
            crowd,
            entries: leader.starts().into_iter().map(empty).collect(),
            leader,
            tested: 0,
        })
    }

    /// Tries x × y for each short y that is leader valid after the entry x.
    fn extend(
        &mut self,
        x: &Valid,
        wanted: &[bool],
        visit: Visit<Valid>,
        meter: &Meter,
    ) -> Result<ControlFlow<()>, Stop> {
        let (crowd, beta) = (self.crowd, &x.first_writes[..]);
        let mut y = Witness::at(x.witness.target);
        let mut on_y = vec![false; wanted.len()];
        // For each state of y, what the contributors have reached there and the next move to try.
        let mut choices: Vec<(Reached, usize)> = Vec::new();
        let mut arrived = Some(Reached::along(
            crowd,
            &expression(&self.leader, &x.witness, beta, meter)?,
            meter,
        )?);
        let mut show = |reached: &Reached, y: &Witness, values: &[Value]| {
            let states = reached.0.clone().into();
            let origin =
                || Valid { witness: x.witness.concatenate(y), first_writes: beta.to_vec() };
            for &value in values {
                if visit(&states, y.target, value, &origin)?.is_break() {
                    return Ok(true);
                }
            }
            Ok::<_, Stop>(false)
        };
        loop {
            if let Some(reached) = arrived.take() {
                self.tested += 1;
                if wanted[y.target.index()] && show(&reached, &y, beta)? {
                    return Ok(ControlFlow::Break(()));
                }
                let next_move =
                    if self.add_first_write(x, &y, &reached, meter)? { usize::MAX } else { 0 };
                on_y[y.target.index()] = true;
                choices.push((reached, next_move));
            }
            let Some((reached, next_move)) = choices.last_mut() else {
                return Ok(ControlFlow::Continue(()));
            };
            let Some(&step) = self.leader.moves[y.target.index()].get(*next_move) else {
                choices.pop();
                on_y[y.target.index()] = false;
                y.target = y.word.pop().map_or(y.target, |(state, _)| state);
                continue;
            };
            *next_move += 1;
            meter.tick(1 + beta.len() / 8)?;
            if !step.is_possible(beta) {
                continue;
            }
            y.word.push((std::mem::replace(&mut y.target, step.to), step.op.written()));
            let mut reached = reached.clone();
            if let Some(value) = step.op.written() {
                // The leader's write goes with the states as they are before anyone else writes.
                reached = reached.then(crowd, &Factor::Held(value), meter)?;
                if wanted[step.to.index()] && show(&reached, &y, &[value])? {
                    return Ok(ControlFlow::Break(()));
                }
            }
            if on_y[step.to.index()] {
                y.word.pop();
                y.target = step.from;
            } else {
                let here = Witness { positions: vec![0; beta.len()], ..Witness::at(step.to) };
                arrived = Some(reached.then(
                    crowd,
                    &star(&self.leader, &here, beta, 0, meter)?,
                    meter,
                )?);
            }
        }
    }

    /// If a new first write is contributor valid at the end of x × y, enters x ⊗ y with it.
    fn add_first_write(
        &mut self,
        x: &Valid,
        y: &Witness,
        reached: &Reached,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let mut is_new = vec![true; self.crowd.lcs.values.len()];
        x.first_writes.iter().for_each(|value| is_new[value.index()] = false);
        meter.tick(1 + (is_new.len() + self.crowd.lcs.contributor.transitions.len()) / 8)?;
        let mut values = Value::range(is_new.len()).filter(|value| is_new[value.index()]);
        let Some(value) = values.find(|&value| reached.can_write(self.crowd, value)) else {
            return Ok(false);
        };
        let y = Witness { positions: vec![y.word.len()], ..y.clone() };
        let (whole, first_writes) =
            (x.witness.concatenate(&y), [&x.first_writes[..], &[value]].concat());
        meter.tick(4 * whole.word.len() + first_writes.len())?;
        debug_assert!(self.leader.is_valid(&whole, &first_writes), "y follows the leader's moves");
        self.entries.insert(Valid { witness: whole.shortened(), first_writes });
        Ok(true)
    }
}

impl Reachability for WitnessTable<'_> {
    type Origin = Valid;

    fn explore(&mut self, wanted: &[bool], visit: Visit<Valid>, meter: &Meter) -> Result<(), Stop> {
        let untouched = Reached::initially(self.crowd, meter)?.0.into();
        for start in self.entries.iter().filter(|start| wanted[start.witness.target.index()]) {
            if visit(&untouched, start.witness.target, self.crowd.lcs.initial_value, &|| {
                start.clone()
            })?
            .is_break()
            {
                return Ok(());
            }
        }
        let mut next = 0;
        while let Some(x) = self.entries.get_index(next).cloned()
            && self.extend(&x, wanted, visit, meter)?.is_continue()
        {
            next += 1;
        }
        Ok(())
    }

    fn leader_steps(&self, origin: &Valid, meter: &Meter) -> Result<Vec<StepId>, Stop> {
        self.leader.steps_of(&origin.witness, &origin.first_writes, meter)
    }

    fn stats(&self, found: Option<&Valid>) -> Stats {
        let lcs = self.crowd.lcs;
        let mut stats = Stats::from([
            ("table entries".into(), self.entries.len().into()),
            ("witnesses".into(), self.tested.into()),
        ]);
        if let Some(Valid { witness, first_writes }) = found {
            let letter = |&(state, written): &(State, Option<Value>)| {
                format!(
                    "({}, {})",
                    lcs.leader.name(state),
                    written.map_or("⊥", |value| lcs.value_name(value))
                )
            };
            let word: String = if witness.word.is_empty() {
                "ε".into()
            } else {
                witness.word.iter().map(letter).collect()
            };
            // The paper counts positions from 1.
            let positions: Vec<_> = witness.positions.iter().map(|position| position + 1).collect();
            let target = lcs.leader.name(witness.target);
            stats.insert(
                "witness".into(),
                format!("w = {word}, q = {target}, σ = {positions:?}").into(),
            );
            stats.insert(
                "first writes".into(),
                first_writes.iter().map(|&value| lcs.value_name(value)).collect(),
            );
        }
        stats
    }
}
