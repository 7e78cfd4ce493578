//! What could happen beside a run, for reports that explain it. No verdict rests on this.

use super::state::{State, Who};
use super::walker::Walker;
use crate::budget::Stop;
use crate::model::program::machine::Class;
use crate::model::program::{Fault, Transition};

/// What one process could do in one state.
#[derive(Clone, Copy, Default)]
pub(crate) struct Prospects<'a> {
    /// It has a step that fairness counts on.
    pub can_step: bool,
    pub has_maybe_step: bool,
    /// A step that it could take were it not for this fault.
    pub fault: Option<(&'a Transition, Fault)>,
    /// In a later round of the loop, a counter will have moved far enough to matter.
    pub will_change: bool,
}

impl<'a> Walker<'a> {
    pub(crate) fn prospects(&mut self, who: Who) -> Result<Prospects<'a>, Stop> {
        let frame = self.state.frame([who], self.sees_crowd);
        let position = frame.names.get_index_of(&who).expect("it is named");
        let (before, mut prospects) = (self.lift(&frame), Prospects::default());
        for transition in &frame.state.named[position].point(self.state.program).transitions {
            let (step, mut fault) = ((Class::Named(position), transition), None);
            self.machine.rewind();
            loop {
                match self.machine.next_step(&before, step, self.meter)? {
                    Some(Err(met)) => fault = fault.or(Some((transition, met))),
                    Some(Ok(_)) if transition.is_maybe => break prospects.has_maybe_step = true,
                    Some(Ok(_)) => break prospects.can_step = true,
                    None => break prospects.fault = prospects.fault.or(fault),
                }
            }
        }
        prospects.will_change = self.machine.numbers.has_turned.get();
        Ok(prospects)
    }

    /// Goes back from the end of a loop to its `entry`, for a round that stands for all rounds.
    pub(crate) fn go_round_again(&mut self, entry: State<'a>) {
        let gain = |&at| self.state.hub_cell(at).saturating_sub(entry.hub_cell(at));
        let slopes = entry.counters.iter().map(gain).collect();
        self.state = entry;
        self.state.slopes = slopes;
    }
}

impl State<'_> {
    /// The counters whose value at this step differs from round to round, and by how much.
    pub(crate) fn drift(&self) -> impl Iterator<Item = (String, i64)> + '_ {
        let moving = self.counters.iter().zip(&self.slopes).filter(|&(_, &slope)| slope != 0);
        moving.map(|(&at, &slope)| (self.program.hub_cell_name(at), slope))
    }
}
