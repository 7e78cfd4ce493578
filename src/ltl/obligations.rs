//! What a formula asks of the rest of a run once it has read one letter.
//!
//! An *obligation* is an `until`, an `unless` or a fairness premise. A set of them is kept closed
//! under plain implication, so that nested operators do not give a set for each of their subsets.

use smallvec::{SmallVec, smallvec};

use super::normal::{FALSE, Formulas, Node, NodeId, TRUE};
use super::{Horizon, Letter};
use crate::budget::{Meter, Stop};

/// One bit for each obligation. The last is never used.
pub(super) type Set = u128;

/// One way to meet some obligations.
#[derive(Clone, Copy, Default)]
pub(super) struct Way {
    pub next: Set,
    /// The `until`s that are put off.
    postponed: Set,
}

pub(super) type Ways = SmallVec<[Way; 2]>;

/// `eventually always quiet`, or `always eventually` one of `responses`. No prefix of a run bears
/// on it, so it needs no states: a cycle with its request mark must also have its response mark.
struct Premise {
    quiet: NodeId,
    responses: Vec<NodeId>,
}

struct Obligation {
    node: NodeId,
    premise: Option<Premise>,
    /// For an `until`, the mark that putting it off withholds. For a premise, its request mark.
    mark: u64,
    /// The others that hold wherever it does.
    implied: Set,
}

pub(super) struct Obligations<'a> {
    formulas: &'a Formulas,
    root: NodeId,
    /// By node, whether the root needs it, and its position if it is an obligation.
    used: Vec<bool>,
    positions: Vec<Option<usize>>,
    list: Vec<Obligation>,
    /// As in [`super::Automaton`].
    pub marks: u32,
    pub requests: u64,
}

/// All that depends on the letter in hand.
pub(super) struct Reading {
    /// For the whole formula.
    pub root: Ways,
    /// By obligation: its ways, and the request and response marks that it gives.
    each: Vec<(Ways, u64)>,
}

impl<'a> Obligations<'a> {
    pub(super) fn new(
        formulas: &'a Formulas,
        root: NodeId,
        horizon: Horizon,
    ) -> Result<Self, Stop> {
        let count = root.index() + 1;
        let (mut used, mut recurs) = (vec![false; count], vec![false; count]);
        let (mut list, mut positions) = (Vec::new(), vec![None; count]);
        let is_condition = conditions(formulas, count);
        // An `until` that no `unless` renews is met once and for all, so all those share mark 0.
        let (mut marks, mut premises) = (u32::from(horizon == Horizon::Infinite), 0);
        let mut requests = 0;
        used[root.index()] = true;
        // A node comes after its parts.
        for id in (0..count).rev().map(NodeId::new) {
            if !used[id.index()] {
                continue;
            }
            let (premise, again) = (premise(formulas, id, &is_condition), recurs[id.index()]);
            let (mark, parts) = match *formulas.node(id) {
                _ if premise.is_some() => {
                    premises += 1;
                    let request = 2u64.rotate_right(2 * premises);
                    requests |= request;
                    (Some(request), Vec::new())
                }
                Node::Literal(..) => (None, Vec::new()),
                Node::And(ref parts) | Node::Or(ref parts) => {
                    (None, parts.iter().map(|&part| (part, again)).collect())
                }
                Node::Until(hold, goal) => {
                    let mark = if again { 1u64.rotate_left(marks) } else { 1 };
                    marks += u32::from(again);
                    (Some(mark), vec![(hold, again), (goal, again)])
                }
                Node::Unless(hold, release) => (Some(0), vec![(hold, true), (release, again)]),
            };
            for (part, again) in parts {
                used[part.index()] = true;
                recurs[part.index()] |= again;
            }
            if let Some(mark) = mark {
                positions[id.index()] = Some(list.len());
                list.push(Obligation { node: id, premise, mark, implied: 0 });
            }
        }
        if marks + 2 * premises > u64::BITS {
            return Err(Stop::limit(format!("the formula needs more than {} marks", u64::BITS)));
        }
        if list.len() >= Set::BITS as usize {
            let most = Set::BITS - 1;
            return Err(Stop::limit(format!("the formula has over {most} temporal operators")));
        }
        let mut obligations =
            Obligations { formulas, root, used, positions, list, marks, requests };
        obligations.find_implied();
        Ok(obligations)
    }

    fn used_nodes(&self) -> impl Iterator<Item = NodeId> + use<'_> {
        NodeId::range(self.used.len()).filter(|id| self.used[id.index()])
    }

    fn is_premise(&self, id: NodeId) -> bool {
        self.positions[id.index()].is_some_and(|position| self.list[position].premise.is_some())
    }

    fn find_implied(&mut self) {
        let mut closures: Vec<Set> = vec![0; self.used.len()];
        for id in self.used_nodes().collect::<Vec<_>>() {
            let of = |part: &NodeId| closures[part.index()];
            let implied = match self.formulas.node(id) {
                _ if self.is_premise(id) => 0,
                Node::Literal(..) => 0,
                Node::And(parts) => parts.iter().map(of).fold(0, |all, part| all | part),
                Node::Or(parts) => parts.iter().map(of).reduce(|a, b| a & b).unwrap_or(0),
                Node::Unless(hold, FALSE) => of(hold),
                Node::Until(hold, end) | Node::Unless(hold, end) => of(hold) & of(end),
            };
            closures[id.index()] = implied;
            if let Some(position) = self.positions[id.index()] {
                self.list[position].implied = implied;
                closures[id.index()] |= 1 << position;
            }
        }
    }

    pub(super) fn read(&self, letter: Letter, meter: &Meter) -> Result<Reading, Stop> {
        meter.tick(self.used.len())?;
        // For a condition its value, and for `always` a condition the value of that.
        let mut now: Vec<bool> = Vec::with_capacity(self.used.len());
        for id in NodeId::range(self.used.len()) {
            now.push(match self.formulas.node(id) {
                Node::Literal(atom, value) => (letter >> atom & 1 == 1) == *value,
                Node::And(parts) => parts.iter().all(|part| now[part.index()]),
                Node::Or(parts) => parts.iter().any(|part| now[part.index()]),
                Node::Until(hold, _) | Node::Unless(hold, _) => now[hold.index()],
            });
        }
        let mut ways = vec![Ways::new(); self.used.len()];
        for id in self.used_nodes() {
            let position = self.positions[id.index()];
            let own = position.map_or(0, |position| 1 << position);
            let next = position.map_or(0, |position| own | self.list[position].implied);
            let of = |part: &NodeId| &ways[part.index()];
            let unrolled = |hold, end, postponed| {
                let later = both(of(hold), &[Way { next, postponed }], meter)?;
                least(of(end).iter().copied().chain(later), meter)
            };
            ways[id.index()] = match self.formulas.node(id) {
                _ if self.is_premise(id) => smallvec![Way { next, postponed: 0 }],
                Node::Literal(..) => now[id.index()].then(Way::default).into_iter().collect(),
                Node::And(parts) => all(parts.iter().map(of), meter)?,
                Node::Or(parts) => least(parts.iter().flat_map(of).copied(), meter)?,
                Node::Until(hold, goal) => unrolled(hold, goal, own)?,
                Node::Unless(hold, release) => unrolled(hold, release, 0)?,
            };
        }
        let each = self.list.iter().map(|Obligation { node, premise, mark, .. }| {
            let marks = premise.as_ref().map_or(0, |Premise { quiet, responses }| {
                let responds = responses.iter().any(|response| now[response.index()]);
                (u64::from(!now[quiet.index()]) * mark) | (u64::from(responds) * (mark >> 1))
            });
            (ways[node.index()].clone(), marks)
        });
        Ok(Reading { each: each.collect(), root: ways[self.root.index()].clone() })
    }

    /// The members of `set` that no other implies. Meeting those meets all.
    pub(super) fn strongest(&self, set: Set) -> Set {
        members(set).fold(set, |rest, position| rest & !self.list[position].implied)
    }

    /// The marks of an edge that takes `way`.
    pub(super) fn marks_of(&self, way: Way, reading: &Reading) -> u64 {
        let required = u64::MAX.checked_shr(u64::BITS - self.marks).unwrap_or(0);
        let met = members(way.postponed).fold(required, |met, at| met & !self.list[at].mark);
        match self.requests {
            0 => met,
            _ => members(way.next).fold(met, |met, at| met | reading.each[at].1),
        }
    }
}

impl Reading {
    pub(super) fn ways(&self, set: Set, meter: &Meter) -> Result<Ways, Stop> {
        all(members(set).map(|position| &self.each[position].0), meter)
    }
}

fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(first)
    })
}

impl Way {
    fn and(self, other: Way) -> Way {
        Way { next: self.next | other.next, postponed: self.postponed | other.postponed }
    }

    fn asks_no_more_than(self, other: Way) -> bool {
        self.next & !other.next == 0 && self.postponed & !other.postponed == 0
    }
}

fn all<'a>(factors: impl Iterator<Item = &'a Ways>, meter: &Meter) -> Result<Ways, Stop> {
    // Most factors leave no choice.
    let (mut forced, mut choices) = (Way::default(), SmallVec::<[_; 4]>::new());
    for factor in factors {
        match factor[..] {
            [] => return Ok(Ways::new()),
            [only] => forced = forced.and(only),
            _ => choices.push(factor),
        }
    }
    choices.into_iter().try_fold(smallvec![forced], |ways: Ways, factor| both(&ways, factor, meter))
}

fn both(left: &[Way], right: &[Way], meter: &Meter) -> Result<Ways, Stop> {
    least(left.iter().flat_map(|left| right.iter().map(|&right| left.and(right))), meter)
}

/// The ways that ask least of the future.
fn least(ways: impl Iterator<Item = Way>, meter: &Meter) -> Result<Ways, Stop> {
    let mut kept = Ways::new();
    for way in ways {
        meter.tick(1 + kept.len() / 8)?;
        if !kept.iter().any(|other| other.asks_no_more_than(way)) {
            kept.retain(|other| !way.asks_no_more_than(*other));
            kept.push(way);
        }
    }
    Ok(kept)
}

/// For each of the first `count` nodes, whether it is free of temporal operators.
fn conditions(formulas: &Formulas, count: usize) -> Vec<bool> {
    let mut is_condition: Vec<bool> = Vec::with_capacity(count);
    for id in NodeId::range(count) {
        is_condition.push(match formulas.node(id) {
            Node::Literal(..) => true,
            Node::And(parts) | Node::Or(parts) => parts.iter().all(|p| is_condition[p.index()]),
            Node::Until(..) | Node::Unless(..) => false,
        });
    }
    is_condition
}

fn premise(formulas: &Formulas, id: NodeId, is_condition: &[bool]) -> Option<Premise> {
    let is_lasting = |id| {
        let is_always = |&part: &NodeId| matches!(*formulas.node(part), Node::Unless(hold, FALSE) if is_condition[hold.index()]);
        formulas.conjuncts(id).iter().all(is_always)
    };
    let (mut quiet, mut responses) = (Vec::new(), Vec::new());
    for part in formulas.disjuncts(id) {
        match (formulas.node(part), formulas.recurring_goal(part)) {
            (&Node::Until(TRUE, goal), _) => quiet.push(goal),
            (_, Some(goal)) => {
                for goal in formulas.disjuncts(goal) {
                    if is_condition[goal.index()] { &mut responses } else { &mut quiet }.push(goal);
                }
            }
            _ => return None,
        }
    }
    match quiet[..] {
        [quiet] if is_lasting(quiet) => Some(Premise { quiet, responses }),
        _ => None,
    }
}
