//! Backward coverability (Abdulla, Čerāns, Jonsson and Tsay).
//!
//! The states from which a target can be covered are closed upward, so their minimal ones describe
//! them. The search adds least predecessors until one lies below the start, or none is new.
//!
//! This version leaves out the rules that can never fire and the open places that no transfer
//! empties, which meet any demand. It drops each marking that the state equation refutes. It takes markings in turn by size,
//! which keeps proofs small, and by their estimated distance from the start, which finds runs early.

mod equation;
mod proof;
mod relaxation;
mod search;
mod subsets;

use self::proof::Proof;
use self::search::GoalId;
pub(crate) use self::search::{Origin, Search};
pub(crate) use self::subsets::Subsets;
use crate::budget::{Meter, Stop};
use crate::model::net::{Net, RuleId};
use crate::model::transfer::Routing;
use crate::model::{Count, Marking, Stats};

pub(crate) enum Answer {
    Covered(Firing),
    Safe(Proof),
}

/// A run of a net.
pub(crate) struct Firing {
    /// The least of the net's starts that allows the steps.
    pub start: Marking,
    /// A count above 1 is for rules that leave the control state as it is.
    pub steps: Vec<(RuleId, Count)>,
    /// Unless the net is plain: for each step, the routes that some members must take.
    pub routings: Vec<Routing>,
    /// The index of the target that the run covers.
    pub target: usize,
}

impl Firing {
    /// The run of a plain net that covers `target` by `steps`, which must be possible from some start.
    pub(crate) fn new(
        net: &Net,
        mut steps: Vec<(RuleId, Count)>,
        target: usize,
        meter: &Meter,
    ) -> Result<Firing, Stop> {
        steps.dedup_by(|next, kept| {
            let total = kept.1.checked_add(next.1).filter(|_| kept.0 == next.0);
            total.inspect(|&total| kept.1 = total).is_some()
        });
        let mut demand = net.targets[target].1.clone();
        for &(rule, count) in steps.iter().rev() {
            meter.tick(4)?;
            let rule = &net.rules[rule.index()];
            demand.regress(&rule.take, &rule.give, count)?;
        }
        let start = demand.entries().iter().chain(net.initial_least.entries()).copied().collect();
        Ok(Firing { start, steps, routings: Vec::new(), target })
    }

    /// The same for any net, by the way of a goal that a start covers.
    pub(crate) fn along(
        net: &Net,
        search: &Search,
        goal: GoalId,
        target: usize,
        meter: &Meter,
    ) -> Result<Firing, Stop> {
        let (mut demand, mut routings) = (net.targets[target].1.clone(), Vec::new());
        let way: Vec<_> = search.steps(goal).collect();
        for &(goal, rule, _) in way.iter().rev() {
            let mut all = net.rules[rule.index()].predecessors(&demand, meter)?.into_iter();
            let before = all.find(|before| search.suffices(goal, &before.marking));
            let before = before.ok_or_else(|| Stop::internal("a goal has lost its predecessor"))?;
            demand = before.marking;
            routings.push(before.routing);
        }
        routings.reverse();
        let start = demand.entries().iter().chain(net.initial_least.entries()).copied().collect();
        let steps = way.into_iter().map(|(_, rule, _)| (rule, 1)).collect();
        Ok(Firing { start, steps, routings, target })
    }
}

/// Decides whether `net` can cover a target, and says what the search counted.
pub(crate) fn decide(net: &Net, meter: &Meter) -> Result<(Answer, Stats), Stop> {
    let mut search = Search::new(net, meter)?;
    let answer = loop {
        if let Some(goal) = search.reached()
            && let (steps, Origin::Target(target)) = search.way(goal)
        {
            break Answer::Covered(match net.is_plain() {
                true => Firing::new(net, steps, target as usize, meter)?,
                false => Firing::along(net, &search, goal, target as usize, meter)?,
            });
        }
        match search.next(meter)? {
            Some(goal) => search.expand(goal, meter)?,
            None => break Answer::Safe(search.proof(meter)?),
        }
    };
    Ok((answer, search.stats()))
}
