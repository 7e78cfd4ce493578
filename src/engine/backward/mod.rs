//! Backward coverability (Abdulla, Čerāns, Jonsson and Tsay).
//!
//! The states from which a target can be covered are closed upward, so their minimal ones describe
//! them. The search adds least predecessors until one lies below the start, or none is new.
//!
//! This version leaves out the rules that can never fire and the open places, which meet any
//! demand. It drops each marking that the state equation refutes. It takes markings in turn by size,
//! which keeps proofs small, and by their estimated distance from the start, which finds runs early.

mod equation;
mod live;
mod proof;
mod subsets;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use self::equation::StateEquation;
use self::live::Live;
use self::proof::Proof;
pub(crate) use self::subsets::Subsets;
use super::graph::Lists;
use crate::budget::{Meter, Stop};
use crate::model::net::{Control, Net, RuleId};
use crate::model::{Count, Marking, OMEGA, Place, Stats, typed_index};

typed_index! {
    /// A marking that the search has kept.
    GoalId,
}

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
    /// The index of the target that the run covers.
    pub target: usize,
}

impl Firing {
    /// The run that covers `target` by `steps`, which must be possible from some start.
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
        Ok(Firing { start, steps, target })
    }
}

/// Decides whether `net` can cover a target, and says what the search counted.
pub(crate) fn decide(net: &Net, meter: &Meter) -> Result<(Answer, Stats), Stop> {
    let mut search = Search::new(net, meter)?;
    let answer = match search.run(meter)? {
        Some(goal) => Answer::Covered(search.firing(goal, meter)?),
        None => Answer::Safe(search.proof(meter)?),
    };
    let stats = [
        ("live rules", search.live.rules.len() as u64),
        ("markings", search.goals.len() as u64),
        ("invariants", search.equation.invariants().len() as u64),
        ("pivots", search.equation.pivots()),
    ];
    Ok((answer, stats.map(|(name, count)| (name.into(), count.into())).into()))
}

/// How a marking leads to a target.
#[derive(Clone, Copy)]
enum Way {
    Target(u32),
    Rule(RuleId, GoalId),
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Waiting,
    Expanded,
    Dropped,
}

struct Goal {
    control: Control,
    marking: Marking,
    way: Way,
    status: Status,
}

struct Search<'a> {
    net: &'a Net,
    live: Live,
    equation: StateEquation<'a>,
    /// For each control state, the rules that enter it from another.
    entering: Lists<RuleId>,
    /// For each control state, the other rules under each place that they add to, sorted.
    adding: Lists<(Place, RuleId)>,
    goals: Vec<Goal>,
    known: Subsets<GoalId>,
    /// The same goals by size and by distance.
    queues: [BinaryHeap<Reverse<(u64, GoalId)>>; 2],
    turn: usize,
}

impl<'a> Search<'a> {
    fn new(net: &'a Net, meter: &Meter) -> Result<Self, Stop> {
        let live = Live::new(net, meter)?;
        meter.tick(3 * live.rules.len())?;
        let rules = live.rules.iter().map(|&id| (id, &net.rules[id.index()]));
        let entering = rules.clone().filter(|(_, rule)| rule.from != rule.to);
        let mut adding = Vec::new();
        for (id, rule) in rules.filter(|(_, rule)| rule.from == rule.to) {
            let gains = rule.effect().filter(|&(_, change)| change > 0);
            adding.extend(gains.map(|(place, _)| (rule.to.index(), (place, id))));
        }
        adding.sort_unstable();
        Ok(Search {
            net,
            equation: StateEquation::new(net, &live, meter)?,
            entering: Lists::new(
                net.controls.len(),
                entering.map(|(id, rule)| (rule.to.index(), id)),
            ),
            adding: Lists::new(net.controls.len(), adding.iter().copied()),
            live,
            goals: Vec::new(),
            known: Subsets::new(net.controls.len()),
            queues: Default::default(),
            turn: 0,
        })
    }

    /// A goal that a start covers, if there is one.
    fn run(&mut self, meter: &Meter) -> Result<Option<GoalId>, Stop> {
        let net = self.net;
        for (index, (control, marking)) in net.targets.iter().enumerate() {
            meter.tick(1)?;
            if self.live.has_control(*control)
                && marking.places().all(|place| self.live.has_place(place))
                && let Some(goal) =
                    self.offer(*control, marking.clone(), Way::Target(index as u32), meter)?
            {
                return Ok(Some(goal));
            }
        }
        let mut rules = Vec::new();
        while let Some(goal) = self.next(meter)? {
            let Goal { control, ref marking, .. } = self.goals[goal.index()];
            let (marking, adding) = (marking.clone(), &self.adding[control.index()]);
            for place in marking.places() {
                let from = &adding[adding.partition_point(|entry| entry.0 < place)..];
                rules.extend(from.iter().take_while(|entry| entry.0 == place).map(|entry| entry.1));
            }
            rules.sort_unstable();
            rules.dedup();
            rules.extend(&self.entering[control.index()]);
            for id in rules.drain(..) {
                let (rule, mut before) = (&net.rules[id.index()], marking.clone());
                before.regress(&rule.take, &rule.give, 1)?;
                if let Some(goal) = self.offer(rule.from, before, Way::Rule(id, goal), meter)? {
                    return Ok(Some(goal));
                }
            }
        }
        Ok(None)
    }

    /// Keeps a marking if it is new. Returns it if a start covers it.
    fn offer(
        &mut self,
        control: Control,
        mut marking: Marking,
        way: Way,
        meter: &Meter,
    ) -> Result<Option<GoalId>, Stop> {
        let start = &self.net.initial_most;
        meter.tick(4 + marking.entries().len() / 2)?;
        marking.retain(|place| start.get(place) != OMEGA);
        if self.equation.excludes(control, &marking, meter)?
            || self.known.below(control, &marking, |_| true, meter)?.is_some()
        {
            return Ok(None);
        }
        meter.tick(8 + marking.entries().len())?;
        let goal = GoalId::new(self.goals.len());
        let is_start = control == self.net.initial_control && start.covers(&marking);
        let size = marking.entries().iter().map(|entry| u64::from(entry.1)).sum();
        let keys = [size, self.live.distance(control, &marking)];
        self.queues.iter_mut().zip(keys).for_each(|(queue, key)| queue.push(Reverse((key, goal))));
        self.known.insert(control, &marking, goal);
        self.goals.push(Goal { control, marking, way, status: Status::Waiting });
        Ok(is_start.then_some(goal))
    }

    /// The next goal that is still worth expanding.
    fn next(&mut self, meter: &Meter) -> Result<Option<GoalId>, Stop> {
        self.turn = 1 - self.turn;
        while let Some(Reverse((_, id))) = self.queues[self.turn].pop() {
            meter.tick(4)?;
            if self.goals[id.index()].status != Status::Waiting {
                continue;
            }
            let needless = self.is_redundant(id, meter)?;
            let Goal { control, marking, status, .. } = &mut self.goals[id.index()];
            if needless || self.equation.refutes(*control, marking, meter)? {
                *status = Status::Dropped;
            } else {
                *status = Status::Expanded;
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    /// Whether what was found after the goal excludes it.
    fn is_redundant(&mut self, id: GoalId, meter: &Meter) -> Result<bool, Stop> {
        let Goal { control, marking, .. } = &self.goals[id.index()];
        Ok(self.equation.excludes(*control, marking, meter)?
            || self.known.below(*control, marking, |other| other != id, meter)?.is_some())
    }

    fn firing(&self, mut goal: GoalId, meter: &Meter) -> Result<Firing, Stop> {
        let mut steps = Vec::new();
        loop {
            match self.goals[goal.index()].way {
                Way::Target(target) => return Firing::new(self.net, steps, target as usize, meter),
                Way::Rule(rule, next) => {
                    steps.push((rule, 1));
                    goal = next;
                }
            }
        }
    }

    fn proof(&mut self, meter: &Meter) -> Result<Proof, Stop> {
        let mut basis = Vec::new();
        for id in GoalId::range(self.goals.len()) {
            if self.goals[id.index()].status == Status::Expanded && !self.is_redundant(id, meter)? {
                let goal = &mut self.goals[id.index()];
                basis.push((goal.control, std::mem::take(&mut goal.marking)));
            }
        }
        let (net, live) = (self.net, &self.live);
        Ok(Proof {
            basis,
            invariants: self.equation.invariants().to_vec(),
            dead_controls: Control::range(net.controls.len())
                .filter(|&c| !live.has_control(c))
                .collect(),
            dead_places: Place::range(net.places.len()).filter(|&p| !live.has_place(p)).collect(),
        })
    }
}
