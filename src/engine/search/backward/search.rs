//! The minimal markings found so far, and the order in which they are expanded.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::equation::StateEquation;
use super::relaxation::Relaxation;
use super::{Proof, Subsets};
use crate::budget::{Meter, Stop};
use crate::math::graph::Lists;
use crate::model::net::{Control, Net, RuleId};
use crate::model::{Count, Marking, Place, Stats, typed_index};

typed_index! {
    /// A marking that the search has kept.
    GoalId,
}

/// Why the search wants to know whether a marking can be covered.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    Target(u32),
    Guess,
}

#[derive(Clone, Copy)]
enum Way {
    End(Origin),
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

pub(crate) struct Search<'a> {
    net: &'a Net,
    relaxation: Relaxation,
    equation: StateEquation<'a>,
    /// For each control state, the rules that enter it from another.
    entering: Lists<RuleId>,
    /// For each control state, the other rules under each place that they add to, sorted.
    adding: Lists<(Place, RuleId)>,
    /// For each place, whether enough members can wait in it from the start.
    plentiful: Vec<bool>,
    goals: Vec<Goal>,
    known: Subsets<GoalId>,
    /// The same goals by size and by distance.
    queues: [BinaryHeap<Reverse<(u64, GoalId)>>; 2],
    turn: usize,
    reached: Option<GoalId>,
}

impl<'a> Search<'a> {
    /// A search whose goals are the targets.
    pub(crate) fn new(net: &'a Net, meter: &Meter) -> Result<Self, Stop> {
        let relaxation = Relaxation::new(net, meter)?;
        meter.tick(3 * relaxation.rules.len())?;
        let rules = relaxation.rules.iter().map(|&id| (id, &net.rules[id.index()]));
        let entering = rules.clone().filter(|(_, rule)| rule.from != rule.to);
        let mut adding = Vec::new();
        for (id, rule) in rules.filter(|(_, rule)| rule.from == rule.to) {
            adding.extend(rule.gains().map(|place| (rule.to.index(), (place, id))));
        }
        adding.sort_unstable();
        adding.dedup();
        let mut plentiful = vec![false; net.places.len()];
        net.open_places().for_each(|place| plentiful[place.index()] = true);
        for rule in &net.rules {
            let emptied = rule.transfers().iter().filter(|transfer| transfer.staying().is_none());
            let bounded = rule.ceiling().iter().map(|bound| bound.0);
            emptied.map(|t| t.source).chain(bounded).for_each(|p| plentiful[p.index()] = false);
        }
        let mut search = Search {
            net,
            equation: StateEquation::new(net, &relaxation, meter)?,
            entering: Lists::new(
                net.controls.len(),
                entering.map(|(id, rule)| (rule.to.index(), id)),
            ),
            adding: Lists::new(net.controls.len(), adding.iter().copied()),
            relaxation,
            plentiful,
            goals: Vec::new(),
            known: Subsets::new(net.controls.len()),
            queues: Default::default(),
            turn: 0,
            reached: None,
        };
        search.restart(meter)?;
        Ok(search)
    }

    /// Forgets every goal but the targets. The invariants stay.
    pub(crate) fn restart(&mut self, meter: &Meter) -> Result<(), Stop> {
        let net = self.net;
        meter.tick(net.targets.len() + net.controls.len() / 8)?;
        self.goals.clear();
        self.queues.iter_mut().for_each(BinaryHeap::clear);
        (self.known, self.reached) = (Subsets::new(net.controls.len()), None);
        for (index, (control, marking)) in (0..).zip(&net.targets) {
            if self.relaxation.has_control(*control)
                && marking.places().all(|place| self.relaxation.has_place(place))
            {
                self.offer(*control, marking.clone(), Way::End(Origin::Target(index)), meter)?;
            }
        }
        Ok(())
    }

    /// A goal that a start covers.
    pub(crate) fn reached(&self) -> Option<GoalId> {
        self.reached
    }

    pub(crate) fn goal(&self, id: GoalId) -> (Control, &Marking) {
        let goal = &self.goals[id.index()];
        (goal.control, &goal.marking)
    }

    /// Whether `marking` asks for no more than a goal, except where there is plenty.
    pub(super) fn suffices(&self, goal: GoalId, marking: &Marking) -> bool {
        let (own, mut entries) = (self.goal(goal).1, marking.entries().iter());
        entries.all(|&(place, count)| self.plentiful[place.index()] || count <= own.get(place))
    }

    /// A guess at how many steps it takes to put a member in `place`.
    pub(crate) fn distance(&self, place: Place) -> u64 {
        self.relaxation.distance(self.net.initial_control, &Marking::single(place))
    }

    /// Adds the least predecessors of a goal.
    pub(crate) fn expand(&mut self, goal: GoalId, meter: &Meter) -> Result<(), Stop> {
        let Goal { control, ref marking, .. } = self.goals[goal.index()];
        let (marking, adding) = (marking.clone(), &self.adding[control.index()]);
        let mut rules = Vec::new();
        for place in marking.places() {
            let from = &adding[adding.partition_point(|entry| entry.0 < place)..];
            rules.extend(from.iter().take_while(|entry| entry.0 == place).map(|entry| entry.1));
        }
        rules.sort_unstable();
        rules.dedup();
        rules.extend(&self.entering[control.index()]);
        for id in rules {
            let rule = &self.net.rules[id.index()];
            if rule.extension.is_some() {
                for before in rule.predecessors(&marking, meter)? {
                    if before.marking.places().all(|place| self.relaxation.has_place(place)) {
                        self.offer(rule.from, before.marking, Way::Rule(id, goal), meter)?;
                    }
                }
                continue;
            }
            let mut before = marking.clone();
            before.regress(&rule.take, &rule.give, 1)?;
            self.offer(rule.from, before, Way::Rule(id, goal), meter)?;
        }
        Ok(())
    }

    /// Adds a goal that lies below another, whose expansion it replaces.
    pub(crate) fn guess(
        &mut self,
        control: Control,
        marking: Marking,
        meter: &Meter,
    ) -> Result<(), Stop> {
        self.offer(control, marking, Way::End(Origin::Guess), meter)
    }

    /// Keeps a marking if it is new.
    fn offer(
        &mut self,
        control: Control,
        mut marking: Marking,
        way: Way,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let start = &self.net.initial_most;
        meter.tick(4 + marking.entries().len() / 2)?;
        marking.retain(|place| !self.plentiful[place.index()]);
        if self.equation.excludes(control, &marking, meter)?
            || self.known.below(control, &marking, |_| true, meter)?.is_some()
        {
            return Ok(());
        }
        meter.tick(8 + marking.entries().len())?;
        let goal = GoalId::new(self.goals.len());
        if control == self.net.initial_control && start.covers(&marking) {
            self.reached.get_or_insert(goal);
        }
        let size = marking.entries().iter().map(|entry| u64::from(entry.1)).sum();
        let keys = [size, self.relaxation.distance(control, &marking)];
        self.queues.iter_mut().zip(keys).for_each(|(queue, key)| queue.push(Reverse((key, goal))));
        self.known.insert(control, &marking, goal);
        self.goals.push(Goal { control, marking, way, status: Status::Waiting });
        Ok(())
    }

    /// The next goal that is still worth expanding.
    pub(crate) fn next(&mut self, meter: &Meter) -> Result<Option<GoalId>, Stop> {
        self.turn = 1 - self.turn;
        meter.note_backlog(self.queues[0].len().min(self.queues[1].len()));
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

    /// The steps that lead from a goal to what it was derived from.
    pub(crate) fn way(&self, goal: GoalId) -> (Vec<(RuleId, Count)>, Origin) {
        let last = self.steps(goal).last().map_or(goal, |step| step.2);
        let Way::End(origin) = self.goals[last.index()].way else {
            unreachable!("steps end there")
        };
        (self.steps(goal).map(|step| (step.1, 1)).collect(), origin)
    }

    /// The rules on that way, each between the goals before and after it.
    pub(crate) fn steps(&self, mut goal: GoalId) -> impl Iterator<Item = (GoalId, RuleId, GoalId)> {
        std::iter::from_fn(move || match self.goals[goal.index()].way {
            Way::End(_) => None,
            Way::Rule(rule, next) => Some((std::mem::replace(&mut goal, next), rule, next)),
        })
    }

    pub(crate) fn stats(&self) -> Stats {
        let stats = [
            ("live rules", self.relaxation.rules.len() as u64),
            ("markings", self.goals.len() as u64),
            ("invariants", self.equation.invariants().len() as u64),
            ("pivots", self.equation.pivots()),
        ];
        stats.map(|(name, count)| (name.into(), count.into())).into()
    }

    /// Once no goal is left, and none was reached.
    pub(crate) fn proof(&mut self, meter: &Meter) -> Result<Proof, Stop> {
        let mut basis = Vec::new();
        for id in GoalId::range(self.goals.len()) {
            if self.goals[id.index()].status == Status::Expanded && !self.is_redundant(id, meter)? {
                let goal = &mut self.goals[id.index()];
                basis.push((goal.control, std::mem::take(&mut goal.marking)));
            }
        }
        let (net, relaxation) = (self.net, &self.relaxation);
        Ok(Proof {
            basis,
            invariants: self.equation.invariants().to_vec(),
            dead_controls: Control::range(net.controls.len())
                .filter(|&c| !relaxation.has_control(c))
                .collect(),
            dead_places: Place::range(net.places.len())
                .filter(|&p| !relaxation.has_place(p))
                .collect(),
        })
    }
}
