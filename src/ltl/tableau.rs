//! The tableau construction. A state is a set of obligations, and an edge is one way to meet them:
//! a condition on the present, and obligations for the next state. Each `until` has a mark, which
//! an edge carries unless it puts that `until` off.
//!
//! Where two edges could read the same letter and one asks no more of the future, the other gives
//! up that letter. So the automaton is deterministic wherever no guess is needed.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::normal::{FALSE, Formulas, Node, NodeId};
use super::{Automaton, Edge, Horizon, Letter};
use crate::budget::{Meter, Stop};

const MAX_MARKS: usize = 32;
/// Up to this many `always eventually` get an edge for each set of them that holds at once.
const MOST_WATCHED_TOGETHER: usize = 5;

/// One way to make a formula true.
#[derive(Clone, Default)]
struct Way {
    required: Letter,
    forbidden: Letter,
    /// Sorted.
    next: Vec<NodeId>,
    /// The marks of the `until`s that are put off.
    postponed: u64,
}

impl Way {
    fn overlaps(&self, other: &Way) -> bool {
        (self.required | other.required) & (self.forbidden | other.forbidden) == 0
    }

    fn and(&self, other: &Way) -> Way {
        let mut next = [&self.next[..], &other.next].concat();
        next.sort_unstable();
        next.dedup();
        Way {
            required: self.required | other.required,
            forbidden: self.forbidden | other.forbidden,
            next,
            postponed: self.postponed | other.postponed,
        }
    }

    fn asks_no_more_than(&self, other: &Way) -> bool {
        self.postponed & !other.postponed == 0
            && self.next.iter().all(|id| other.next.binary_search(id).is_ok())
    }

    /// Adds to `pieces` the parts of this way whose letters `other` does not read.
    fn split_around(mut self, other: &Way, pieces: &mut Vec<Way>) {
        if !self.overlaps(other) {
            return pieces.push(self);
        }
        let mut open = (other.required | other.forbidden) & !(self.required | self.forbidden);
        while open != 0 {
            let atom = open & open.wrapping_neg();
            open ^= atom;
            let (required, forbidden) = (other.required & atom, other.forbidden & atom);
            pieces.push(self.and(&Way {
                required: forbidden,
                forbidden: required,
                ..Way::default()
            }));
            self.required |= required;
            self.forbidden |= forbidden;
        }
    }
}

struct Tableau<'a> {
    formulas: &'a Formulas,
    horizon: Horizon,
    meter: &'a Meter<'a>,
    ways: FxHashMap<NodeId, Rc<[Way]>>,
    /// The `until` of each mark.
    marks: IndexSet<NodeId>,
}

/// The automaton of `root`, and its state with no obligation left, if it has one.
pub(super) fn build(
    formulas: &Formulas,
    root: NodeId,
    horizon: Horizon,
    meter: &Meter,
) -> Result<(Automaton, Option<u32>), Stop> {
    let (ways, marks) = Default::default();
    let mut tableau = Tableau { formulas, horizon, meter, ways, marks };
    let mut states = IndexSet::from([formulas.conjuncts(root)]);
    let mut edges: Vec<Vec<Edge>> = Vec::new();
    while let Some(obligations) = states.get_index(edges.len()) {
        let ways = tableau.all_of(obligations)?;
        let edge = |Way { required, forbidden, next, postponed }| Edge {
            required,
            forbidden,
            to: states.insert_full(next).0 as u32,
            marks: !postponed,
        };
        edges.push(ways.into_iter().map(edge).collect());
    }
    let marks = tableau.marks.len() as u32;
    edges.iter_mut().flatten().for_each(|edge| edge.marks &= (1 << marks) - 1);
    let discharged = states.get_index_of(&Vec::new()).map(|state| state as u32);
    Ok((Automaton { edges, marks, requests: 0 }, discharged))
}

impl Tableau<'_> {
    fn ways(&mut self, id: NodeId) -> Result<Rc<[Way]>, Stop> {
        if let Some(ways) = self.ways.get(&id) {
            return Ok(Rc::clone(ways));
        }
        let ways: Rc<[Way]> = match *self.formulas.node(id) {
            Node::Literal(atom, true) => vec![Way { required: 1 << atom, ..Way::default() }],
            Node::Literal(atom, false) => vec![Way { forbidden: 1 << atom, ..Way::default() }],
            Node::And(ref parts) => self.all_of(parts)?,
            Node::Or(ref parts) => {
                let ways = parts.iter().map(|&part| self.ways(part));
                let ways = ways.collect::<Result<Vec<_>, _>>()?;
                self.prune(ways.concat())?
            }
            Node::Until(hold, goal) => {
                let postponed = self.mark(id)?;
                self.unroll(hold, goal, Way { next: vec![id], postponed, ..Way::default() })?
            }
            Node::Unless(hold, release) => {
                self.unroll(hold, release, Way { next: vec![id], ..Way::default() })?
            }
        }
        .into();
        self.ways.insert(id, Rc::clone(&ways));
        Ok(ways)
    }

    fn mark(&mut self, until: NodeId) -> Result<u64, Stop> {
        if self.horizon == Horizon::Finite {
            return Ok(0);
        }
        match self.marks.insert_full(until) {
            (mark @ ..MAX_MARKS, _) => Ok(1 << mark),
            _ => Err(Stop::limit(format!("the formula has more than {MAX_MARKS} eventualities"))),
        }
    }

    /// `done` holds now, or `hold` does and the whole is tried `again`.
    fn unroll(&mut self, hold: NodeId, done: NodeId, again: Way) -> Result<Vec<Way>, Stop> {
        let mut ways = self.ways(done)?.to_vec();
        for way in self.ways(hold)?.iter() {
            let mut way = way.and(&again);
            if done == FALSE {
                // `always hold` demands it of the next state anyway.
                way.next.retain(|&obligation| obligation != hold);
            }
            ways.push(way);
        }
        self.prune(ways)
    }

    fn all_of(&mut self, parts: &[NodeId]) -> Result<Vec<Way>, Stop> {
        let (mut recurring, mut factors) = (Vec::new(), Vec::new());
        for &part in parts {
            let ways = self.ways(part)?;
            self.meter.tick(ways.len())?;
            let needs_no_memory = ways.iter().all(|way| way.next == [part])
                && ways.iter().any(|way| way.postponed != 0);
            match self.formulas.recurring_goal(part) {
                Some(_) if needs_no_memory => recurring.push(ways),
                _ => factors.push(ways),
            }
        }
        if recurring.len() > MOST_WATCHED_TOGETHER {
            recurring = vec![one_at_a_time(&recurring).into()];
        }
        let mut ways = vec![Way::default()];
        for factor in factors.iter().chain(&recurring) {
            let mut product = Vec::new();
            for way in &ways {
                self.meter.tick(factor.len() * (8 + way.next.len()))?;
                product.extend(factor.iter().filter(|f| f.overlaps(way)).map(|f| f.and(way)));
            }
            ways = self.prune(product)?;
        }
        Ok(ways)
    }

    /// Leaves each letter to the ways that ask least of the future.
    fn prune(&self, mut ways: Vec<Way>) -> Result<Vec<Way>, Stop> {
        ways.sort_by_key(|way| {
            let literals = (way.required | way.forbidden).count_ones();
            (way.next.len(), way.postponed.count_ones(), literals)
        });
        let mut kept = Vec::new();
        for (index, way) in ways.iter().enumerate() {
            self.meter.tick(8 + index / 8)?;
            let mut pieces = vec![way.clone()];
            for better in ways[..index].iter().filter(|w| w.overlaps(way)) {
                self.meter.tick(1)?;
                if better.asks_no_more_than(way) {
                    self.meter.tick(pieces.len() * (8 + way.next.len()))?;
                    for piece in std::mem::take(&mut pieces) {
                        piece.split_around(better, &mut pieces);
                    }
                }
            }
            kept.append(&mut pieces);
        }
        Ok(kept)
    }
}

/// The ways for many `always eventually` at once, each of which claims one goal at most. Goals
/// that recur can be claimed in turn, so this needs linearly many edges and loses no run.
fn one_at_a_time(recurring: &[Rc<[Way]>]) -> Vec<Way> {
    let waiting = |ways: &[Way]| {
        let postponed = ways.iter().fold(0, |all, way| all | way.postponed);
        Way { next: ways[0].next.clone(), postponed, ..Way::default() }
    };
    let idle = recurring.iter().fold(Way::default(), |idle, ways| idle.and(&waiting(ways)));
    let mut claims = Vec::new();
    for ways in recurring {
        let postponed = idle.postponed & !waiting(ways).postponed;
        let met = ways.iter().filter(|way| way.postponed == 0);
        claims.extend(met.map(|way| Way { postponed, ..way.and(&idle) }));
    }
    claims.push(idle);
    claims
}
