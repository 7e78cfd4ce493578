//! Expands a batch of states on several cores.
//!
//! Each worker runs the steps from its share of the batch, and numbers the outcomes in a small table
//! of its own. The search then takes those over in the order of the batch, so states get the numbers
//! that one core gives them.

use std::ops::Range;

use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{together, workers_for};
use crate::model::program::space::StateSpace;
use crate::model::program::state_table::{StateId, StateTable};

/// In states: what is worth another thread, and the most that one takes. The first is low in tests,
/// so that models which brute force can check come here.
const LEAST_SHARE: usize = if cfg!(debug_assertions) { 4 } else { 128 };
const MOST_SHARE: usize = 4096;
/// A state with so wide a choice is left to the search, which looks at outcomes as they come.
const STATE_TICKS: u64 = 100_000;
/// A share ends early at so many outcomes.
const MOST_OUTCOMES: usize = 1 << 20;

/// The alignment keeps two of them off one cache line.
#[repr(align(128))]
struct Worker<'a> {
    space: StateSpace<'a>,
    /// The states that it has yet to expand.
    share: Range<usize>,
    /// The outcomes that the search does not have, each after the first state that led to it.
    fresh: Vec<(StateId, StateId)>,
}

impl Worker<'_> {
    /// Goes through its share, up to the first state that the search has to see for itself.
    fn work(&mut self, table: &StateTable, meter: &Meter) -> Result<(), Stop> {
        let Worker { space, share, fresh } = self;
        let property = space.property;
        while share.start < share.end && space.table.len() < MOST_OUTCOMES {
            let (state, known) = (StateId::new(share.start), space.table.len());
            table.load(state, &mut space.current);
            let is_harmless = || {
                let letter = space.letter(meter)?;
                Ok(letter.is_ok_and(|read| !read.is_some_and(|read| property.is_broken_by(read)))
                    && !space.expand(|_| {}, meter)?.breaks(property))
            };
            if meter.capped(STATE_TICKS, is_harmless)? != Some(true) {
                break;
            }
            fresh.extend((known..space.table.len()).map(|outcome| (state, StateId::new(outcome))));
            share.start += 1;
        }
        fresh.retain(|&(_, outcome)| !table.has(&space.table, outcome));
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Batches<'a> {
    workers: Vec<Worker<'a>>,
    /// No batch starts before this state.
    pause: usize,
}

impl<'a> Batches<'a> {
    /// Expands states from `first` on, none of which breaks the safety property, and says how many.
    /// That is none unless many wait and a core is idle. `parents` gets an entry for each new state.
    pub(super) fn expand(
        &mut self,
        (question, instance): (&'a Question, &[i64]),
        (table, parents): (&mut StateTable, &mut Vec<u32>),
        first: usize,
        meter: &Meter,
    ) -> Result<usize, Stop> {
        if first < self.pause {
            return Ok(0);
        }
        let waiting = table.len() - first;
        let busy = workers_for(waiting / LEAST_SHARE, meter);
        self.pause = first + LEAST_SHARE;
        if busy == 1 {
            return Ok(0);
        }
        while self.workers.len() < busy {
            let space = StateSpace::new(question.program, question.property, instance, meter)?;
            self.workers.push(Worker { space, share: 0..0, fresh: Vec::new() });
        }
        let (workers, share) = (&mut self.workers[..busy], MOST_SHARE.min(waiting / busy));
        for (index, worker) in workers.iter_mut().enumerate() {
            worker.share = first + index * share..first + (index + 1) * share;
            worker.fresh.clear();
            worker.space.table.branch_from(table, meter)?;
        }
        together(workers, |worker, meter| worker.work(table, meter), meter)?;
        let mut next = first;
        for Worker { space, share: left, fresh } in workers {
            table.adopt_places(&space.table);
            for &(parent, outcome) in &*fresh {
                table.adopt(&space.table, outcome, &mut space.current, meter)?;
                parents.resize(table.len(), parent.0);
            }
            next = left.start;
            if next < left.end {
                // What the later workers did is lost, which must not happen at every state.
                self.pause = next + busy * share;
                break;
            }
        }
        Ok(next - first)
    }
}
