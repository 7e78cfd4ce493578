//! Searches one instance after another, by the total of their sizes and parameters.
//!
//! One may have no end of states, so each round gives more time to those that are still open, and
//! opens more.

use super::explicit::{Listing, Search};
use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::Outcome;
use crate::model::program::instances::{Instance, Instances, Sizes};

const FIRST_TICKS: u64 = 120_000;
const FIRST_OPEN: usize = 2;

pub(super) struct IncreasingInstances<'a> {
    question: &'a Question<'a>,
    instances: Instances,
    /// Those that have been begun and not exhausted, in order, and the first that has not been begun.
    open: Vec<Instance>,
    upcoming: Option<Instance>,
    /// The total of the first.
    least: Option<i64>,
    round: u32,
    pub states: usize,
    /// If set, it gets the states of each exhausted instance.
    pub listing: Option<Listing>,
}

impl<'a> IncreasingInstances<'a> {
    pub(super) fn new(
        question: &'a Question<'a>,
        sizes: Sizes,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let mut instances = Instances::new(question.program, sizes, meter)?;
        let upcoming = instances.next(meter)?;
        Ok(IncreasingInstances {
            question,
            instances,
            open: Vec::new(),
            least: upcoming.as_ref().map(|first| first.iter().sum()),
            upcoming,
            round: 0,
            states: 0,
            listing: None,
        })
    }

    pub(super) fn is_over(&self) -> bool {
        self.open.is_empty() && self.upcoming.is_none()
    }

    /// How far there is known to be no run.
    pub(super) fn progress(&self) -> Option<String> {
        let (program, next) =
            (self.question.program, self.open.first().or(self.upcoming.as_ref())?);
        let below = next.iter().sum::<i64>();
        let exhausted = self.least.filter(|&least| least < below).map(|_| match program.parameters.len() {
            0 if below == 2 => "there is no such run with 1 contributor".into(),
            0 => format!("there is no such run with up to {} contributors", below - 1),
            _ => format!("there is no such run while the contributors and parameters add up to at most {}", below - 1),
        });
        let endless =
            self.open.last().filter(|_| !program.counters().is_empty() && program.constants() > 0);
        let partly = endless.map(|last| {
            format!(
                "none was found in a part of the states up to {}",
                program.describe_instance(last)
            )
        });
        Some(Vec::from_iter(exhausted.into_iter().chain(partly)).join(", and "))
            .filter(|text| !text.is_empty())
    }

    /// One more round, each about four times as long as the last.
    pub(super) fn round(&mut self, meter: &Meter) -> Result<Option<Outcome>, Stop> {
        let (start, round) = (meter.ticks(), self.round.min(20));
        let (ticks, most_open) = (FIRST_TICKS << (2 * round), FIRST_OPEN << round);
        let has_counters = !self.question.program.counters().is_empty();
        self.round += 1;
        let mut index = 0;
        loop {
            if index == self.open.len() {
                // Without counters each instance is finite, and the next is most likely larger.
                let most_open = if has_counters { most_open } else { FIRST_OPEN };
                if self.upcoming.is_none()
                    || index >= most_open
                    || meter.ticks() - start > 2 * ticks
                {
                    return Ok(None);
                }
                let following = self.instances.next(meter)?;
                self.open.extend(std::mem::replace(&mut self.upcoming, following));
            }
            let is_all = self.open.len() == 1 && self.upcoming.is_none() && !has_counters;
            let share = if is_all { u64::MAX } else { ticks / (index as u64 + 1) };
            let instance = self.open[index].clone();
            let exact = || {
                let mut search = Search::new(self.question, &instance, None, meter)?;
                let outcome = search.run(meter)?;
                Ok((search, outcome))
            };
            if let Some((mut search, outcome)) = meter.capped(share, exact)? {
                self.states += search.states();
                if outcome.is_some() {
                    return Ok(outcome);
                }
                self.listing.iter_mut().try_for_each(|listing| search.list(listing, meter))?;
                self.open.remove(index);
                continue;
            }
            if has_counters && self.question.is_temporal() {
                let horizon = instance.iter().max().unwrap_or(&0).saturating_add(1 << round);
                let blurred =
                    || Search::new(self.question, &instance, Some(horizon), meter)?.run(meter);
                if let Some(Some(outcome)) = meter.capped(share, blurred)? {
                    return Ok(Some(outcome));
                }
            }
            index += 1;
        }
    }
}
