//! Checks that no run stays in one node of an absence certificate and breaks liveness there.
//!
//! A read that can repeat with no write between makes its value known to the hub. Every other read
//! of the crowd's value, if taken infinitely often, needs a write that is taken infinitely often.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checker, Need};
use crate::budget::Meter;
use crate::evidence::certificate::parts::{Edge, Parts, changes};
use crate::evidence::{Doubt, require};
use crate::model::certificate::{self, AbsenceNode};
use crate::model::lcs::{Automaton, Op, State, Transition, Value};

pub(super) struct Orders<'a> {
    leader_reading: Vec<u32>,
    /// The contributor's steps that may lie on a cycle.
    cyclic: Vec<&'a Transition>,
    /// The values that a contributor may read again and again with no write between.
    pub polled: Vec<Value>,
    /// For each state of the contributor, its number in the certificate.
    numbers: FxHashMap<State, u32>,
}

/// A rank for each state of `automaton`, checked against the steps that it is `about`.
pub(in crate::evidence) fn order(
    automaton: &Automaton,
    given: impl Iterator<Item = (State, u32)>,
    about: impl Fn(Op) -> bool,
) -> Result<Vec<u32>, Doubt> {
    let mut ranks = vec![0; automaton.states.len()];
    given.for_each(|(state, rank)| ranks[state.index()] = rank);
    for step in automaton.transitions.iter().filter(|step| about(step.op)) {
        let [from, to] = [step.from, step.to].map(|state| automaton.name(state));
        require!(
            ranks[step.to.index()] <= ranks[step.from.index()],
            "the step `{from} -> {to}` raises an order"
        );
    }
    Ok(ranks)
}

pub(in crate::evidence) fn by_name(
    automaton: &Automaton,
    ranks: &[(String, u32)],
) -> impl Iterator<Item = (State, u32)> {
    ranks.iter().filter_map(|(name, rank)| Some((automaton.state(name)?, *rank)))
}

fn keeps(ranks: &[u32], step: &Transition) -> bool {
    ranks[step.from.index()] == ranks[step.to.index()]
}

impl<'a> Orders<'a> {
    pub(super) fn new(checker: &Checker<'a>, orders: &certificate::Orders) -> Result<Self, Doubt> {
        let (leader, crowd) = (&checker.lcs.leader, &checker.lcs.contributor);
        let is_quiet = |op: Op| op.written().is_none();
        let by_state = |ranks: &[u32]| checker.states.iter().copied().zip(ranks.to_vec());
        let all = order(crowd, by_state(&orders.crowd), |_| true)?;
        let reading = order(crowd, by_state(&orders.crowd_reading), is_quiet)?;

        let mut polled: Vec<_> = crowd
            .transitions
            .iter()
            .filter(|step| keeps(&reading, step))
            .filter_map(|step| step.op.read())
            .collect();
        polled.sort_unstable();
        polled.dedup();
        Ok(Orders {
            leader_reading: order(leader, by_name(leader, &orders.leader_reading), is_quiet)?,
            cyclic: crowd.transitions.iter().filter(|step| keeps(&all, step)).collect(),
            polled,
            numbers: checker.states.iter().copied().zip(0..).collect(),
        })
    }

    /// Whether the leader may take this read again with no write between.
    pub(super) fn may_repeat(&self, step: &Transition) -> bool {
        keeps(&self.leader_reading, step)
    }

    /// Rankings of contributor states take away steps of the crowd in one part. The ranking of hub
    /// states that follows them takes away the hub's steps that needed those, and splits the part.
    pub(super) fn check(
        &self,
        checker: &Checker,
        node: &AbsenceNode,
        edges: Vec<Edge<Need>>,
        meter: &Meter,
    ) -> Result<(), Doubt> {
        let mut parts = Parts::new(node.hubs.clone(), edges);
        let mut current: Option<(usize, Crowd)> = None;
        for ranking in &node.rankings {
            let part = parts.part_of(ranking.at);
            let mut crowd = match current.take() {
                Some((same, crowd)) if same == part => crowd,
                _ => self.crowd(checker, node, &parts.edges[part], meter)?,
            };
            if ranking.places.is_empty() {
                parts.edges[part].retain(|edge| crowd.meets(edge.label));
                parts.apply(ranking, |_| None, meter)?;
            } else {
                crowd.apply(&ranking.places, meter)?;
                current = Some((part, crowd));
            }
        }
        require!(
            parts.edges.iter().flatten().all(|edge| edge.marks == 0),
            "the rankings leave a bad cycle"
        );
        Ok(())
    }

    fn crowd(
        &self,
        checker: &Checker,
        node: &AbsenceNode,
        part: &[Edge<Need>],
        meter: &Meter,
    ) -> Result<Crowd, Doubt> {
        meter.tick(part.len() + 4 * self.cyclic.len())?;
        let mut crowd = Crowd {
            held: part.iter().map(|edge| checker.hubs[edge.from as usize].1).collect(),
            ..Crowd::default()
        };
        let absent = &checker.sets[node.absent as usize];
        let may_write = crowd.held.contains(&None);
        for step in self.cyclic.iter().filter(|step| {
            !absent.contains(&step.from) && (may_write || step.op.written().is_none())
        }) {
            let index = crowd.steps.len();
            let [from, to] = [step.from, step.to]
                .map(|state| self.numbers.get(&state).copied().unwrap_or(u32::MAX));
            crowd.steps.push(Some((from, to, step.op)));
            [from, to]
                .into_iter()
                .for_each(|end| crowd.touching.entry(end).or_default().push(index));
            match step.op {
                Op::Read(value) => crowd.readers.entry(value).or_default().push(index),
                Op::Write(value) => *crowd.writers.entry(value).or_default() += 1,
                Op::Internal => {}
            }
        }
        crowd.left = crowd.steps.len();
        crowd
            .readers
            .keys()
            .copied()
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|value| crowd.starve(value));
        Ok(crowd)
    }
}

/// The steps that the crowd may take infinitely often while the hub stays in one part.
#[derive(Default)]
struct Crowd {
    steps: Vec<Option<(u32, u32, Op)>>,
    left: usize,
    touching: FxHashMap<u32, Vec<usize>>,
    readers: FxHashMap<Value, Vec<usize>>,
    writers: FxHashMap<Value, usize>,
    /// What the part's hub states hold.
    held: FxHashSet<Option<Value>>,
}

impl Crowd {
    fn meets(&self, need: Need) -> bool {
        match need {
            Need::Nothing => true,
            Need::Write(value) => self.writers.get(&value).is_some_and(|&writers| writers > 0),
            Need::AnyStep => self.left > 0,
        }
    }

    /// Takes away the reads of `value` if nobody offers it any more.
    fn starve(&mut self, value: Value) {
        if !self.meets(Need::Write(value)) && !self.held.contains(&Some(value)) {
            for index in self.readers.remove(&value).unwrap_or_default() {
                self.left -= usize::from(self.steps[index].take().is_some());
            }
        }
    }

    /// Only steps that touch a ranked state can change the ranking.
    fn apply(&mut self, ranks: &[(u32, i64)], meter: &Meter) -> Result<(), Doubt> {
        let change = changes(ranks);
        let touched: Vec<_> = ranks
            .iter()
            .filter_map(|(state, _)| self.touching.get(state))
            .flatten()
            .copied()
            .collect();
        meter.tick(4 + touched.len())?;
        // All are checked before any is deleted, or a step could excuse itself by starving.
        let raises =
            |&index: &usize| self.steps[index].is_some_and(|(from, to, _)| change(from, to) > 0);
        require!(!touched.iter().any(raises), "a step of the contributor raises a ranking");
        for index in touched {
            let Some((_, _, op)) =
                self.steps[index].take_if(|&mut (from, to, _)| change(from, to) < 0)
            else {
                continue;
            };
            self.left -= 1;
            if let Op::Write(value) = op {
                self.writers.entry(value).and_modify(|writers| *writers -= 1);
                self.starve(value);
            }
        }
        Ok(())
    }
}
