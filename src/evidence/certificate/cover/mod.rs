//! Checks a cover: its nodes include the start, are closed under steps, and hold nothing bad.

mod endless;
mod lcs;
mod net;
mod program;
mod unfolded;

use endless::Endings;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::parts::Edge;
use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::certificate::Cover;
use crate::model::{Body, Count, Datum, Marking, OMEGA, Place};

/// A state of the hub or of a member, in the numbers that the model uses.
type State = Vec<i64>;

/// The states that the certificate lists, by its numbers, and then any others that come up.
#[derive(Default)]
struct States {
    hubs: IndexSet<State, FxBuildHasher>,
    places: IndexSet<State, FxBuildHasher>,
}

impl States {
    fn hub(&mut self, state: State) -> u32 {
        self.hubs.insert_full(state).0 as u32
    }

    fn place(&mut self, state: State) -> Place {
        Place::new(self.places.insert_full(state).0)
    }
}

struct Move {
    to: u32,
    take: Marking,
    give: Marking,
    marks: u64,
}

/// The steps of the hub or of one place in one hub state.
#[derive(Default)]
struct Moves {
    moves: Vec<Move>,
    /// Whether a process can step, which idling does not count as.
    enabled: bool,
    faults: bool,
}

struct Start {
    hubs: Vec<u32>,
    fixed: Marking,
    pools: Vec<Pool>,
}

/// Places over which a number of members from `least` to `most` are spread at the start.
struct Pool {
    places: Vec<Place>,
    least: Count,
    most: Count,
}

/// A node, with the steps of the hub and then those of each occupied place.
struct Node<'a> {
    hub: &'a [i64],
    crowd: &'a Marking,
    moves: Vec<&'a Moves>,
    states: &'a States,
    /// Whether an occupied place is sure to hold a member.
    is_exact: bool,
}

/// A model and one of its properties.
trait Semantics {
    fn hub(&self, data: &[Datum]) -> Option<State>;
    fn place(&self, data: &[Datum]) -> Option<State>;
    fn start(&self, states: &mut States, meter: &Meter) -> Result<Start, Doubt>;
    /// Each step that takes from the crowd is given for one of the places that it takes from.
    fn moves(
        &self,
        hub: &[i64],
        place: Option<Place>,
        states: &mut States,
        meter: &Meter,
    ) -> Result<Moves, Doubt>;
    /// What is wrong with a state that the node stands for, if anything may be.
    fn flaw(&self, node: &Node) -> Option<&'static str>;
    /// Whether deadlock is asked about, and the node stands for one if those who can step are left out.
    fn may_deadlock(&self, _node: &Node, _start: &Start) -> bool {
        false
    }
    /// For liveness, the marks that a bad run meets infinitely often.
    fn marks(&self) -> Option<u64>;
    /// The marks that a bad run meets infinitely often only if it so meets the next lower one.
    fn requests(&self) -> u64 {
        0
    }
    /// The pool of the members in `place`, if they are fair.
    fn fair_pool(&self, _place: &[i64]) -> Option<usize> {
        None
    }
}

pub(super) fn check(
    body: &Body,
    property: usize,
    sizes: Option<&[u64]>,
    cover: &Cover,
    meter: &Meter,
) -> Result<(), Doubt> {
    let count = |&size: &u64| Count::try_from(size).ok().filter(|&size| size != OMEGA);
    let sizes = sizes.map(|sizes| sizes.iter().map(count).collect::<Option<Vec<_>>>());
    let sizes = sizes
        .map(|sizes| sizes.ok_or_else(|| wrong!("there are too many contributors")))
        .transpose()?;
    let (sizes, is_net) = (sizes.as_deref(), matches!(body, Body::Net(_)));
    require!(
        cover.thresholds.is_none() || (sizes.is_none() && !is_net),
        "thresholds do not apply here"
    );
    if let Some(basis) = &cover.basis {
        let (Body::Program(model), None, None) = (body, sizes, &cover.thresholds) else {
            return Err(wrong!("a basis does not apply here"));
        };
        let property = &model.properties[property];
        let product = program::Product::new(model, property, None, cover.alphabet.as_ref(), meter)?;
        let mut checker = Checker::new(&product, cover, false, meter)?;
        let start = checker.check(meter)?;
        return unfolded::check((&checker, &start), (&product, property), basis, meter);
    }
    let semantics: &dyn Semantics = match body {
        Body::Automaton(_) => return Err(wrong!("this kind of certificate is for another format")),
        Body::Lcs(system) => &lcs::Register::new(system, &system.checks[property], sizes),
        Body::Program(model) => {
            let alphabet = cover.alphabet.as_ref();
            &program::Product::new(model, &model.properties[property], sizes, alphabet, meter)?
        }
        Body::Net(net) => &net::Petri::new(net, sizes),
    };
    let is_exact = cover.thresholds.is_some() || (sizes.is_some() && !is_net);
    Checker::new(semantics, cover, is_exact, meter)?.check(meter).map(drop)
}

struct Checker<'a> {
    semantics: &'a dyn Semantics,
    cover: &'a Cover,
    is_exact: bool,
    states: States,
    markings: IndexSet<Marking, FxBuildHasher>,
    /// The position of each node, by its hub state and marking.
    nodes: FxHashMap<(u32, u32), u32>,
    by_hub: Vec<Vec<u32>>,
    moves: FxHashMap<(u32, Option<Place>), Moves>,
}

/// The places between which a step moves a member.
type Leg = Option<(u32, u32)>;

impl<'a> Checker<'a> {
    fn new(
        semantics: &'a dyn Semantics,
        cover: &'a Cover,
        is_exact: bool,
        meter: &Meter,
    ) -> Result<Self, Doubt> {
        let mut states = States::default();
        for (index, data) in cover.hubs.iter().enumerate() {
            meter.tick(4 + data.len())?;
            let is_new = semantics.hub(data).is_some_and(|state| states.hubs.insert(state));
            require!(is_new, "hub state {index} is not one of the model's, or is listed twice");
        }
        for (index, data) in cover.places.iter().enumerate() {
            let is_new = semantics.place(data).is_some_and(|state| states.places.insert(state));
            require!(is_new, "place {index} is not one of the model's, or is listed twice");
        }
        let mut markings = IndexSet::default();
        for (index, entries) in cover.markings.iter().enumerate() {
            meter.tick(4 + entries.len())?;
            require!(
                entries.iter().all(|entry| (entry.0 as usize) < cover.places.len()),
                "marking {index} names no place"
            );
            let marking =
                entries.iter().map(|&(place, count)| (Place(place), count.unwrap_or(OMEGA)));
            require!(markings.insert(marking.collect()), "marking {index} is listed twice");
        }
        let mut by_hub = vec![Vec::new(); cover.hubs.len()];
        for (index, &(hub, marking)) in cover.nodes.iter().enumerate() {
            require!(
                (hub as usize) < by_hub.len() && (marking as usize) < markings.len(),
                "node {index} names nothing"
            );
            by_hub[hub as usize].push(marking);
        }
        let nodes = cover.nodes.iter().copied().zip(0..).collect();
        Ok(Checker {
            semantics,
            cover,
            is_exact,
            states,
            markings,
            nodes,
            by_hub,
            moves: FxHashMap::default(),
        })
    }

    /// With a basis, it leaves to that what is bad in the nodes and their cycles.
    fn check(&mut self, meter: &Meter) -> Result<Start, Doubt> {
        let start = self.semantics.start(&mut self.states, meter)?;
        if !start.hubs.is_empty() {
            for crowd in self.start_crowds(&start, meter)? {
                for &hub in &start.hubs {
                    self.locate(hub, &crowd, meter)?
                        .ok_or_else(|| wrong!("a start of the model is in no node"))?;
                }
            }
        }
        let endings = Endings::new(&self.cover.endings, &start)?;
        let mut edges = Vec::new();
        for (from, &(hub, marking)) in (0..).zip(&self.cover.nodes) {
            let crowd = &self.markings[marking as usize];
            let movers = || std::iter::once(None).chain(crowd.places().map(Some));
            for mover in movers() {
                if !self.moves.contains_key(&(hub, mover)) {
                    let state = self.states.hubs[hub as usize].clone();
                    self.moves.insert(
                        (hub, mover),
                        self.semantics.moves(&state, mover, &mut self.states, meter)?,
                    );
                }
            }
            let moves = movers().map(|mover| &self.moves[&(hub, mover)]).collect();
            let node = Node {
                hub: &self.states.hubs[hub as usize],
                crowd,
                moves,
                states: &self.states,
                is_exact: self.is_exact,
            };
            if self.semantics.may_deadlock(&node, &start) {
                let stuck =
                    crowd.places().zip(&node.moves[1..]).filter(|(_, moves)| !moves.enabled);
                require!(
                    endings.hold(hub, stuck.map(|(place, _)| place)),
                    "in node {from}, there may be a deadlock"
                );
            }
            if let Some(flaw) = self.semantics.flaw(&node).filter(|_| self.cover.basis.is_none()) {
                return Err(wrong!("in node {from}, {flaw}"));
            }
            for step in node
                .moves
                .iter()
                .flat_map(|moves| &moves.moves)
                .filter(|step| crowd.covers(&step.take))
            {
                let label =
                    step.take.places().zip(step.give.places()).map(|(a, b)| (a.0, b.0)).next();
                require!(
                    endings.pass_back(hub, step.to, label, meter)?,
                    "the endings are not closed under a step from node {from}"
                );
                for after in self.successors(crowd, step)? {
                    let found = self.locate(step.to, &after, meter)?;
                    let exactly = found
                        .ok_or_else(|| wrong!("a step from node {from} leads out of the nodes"))?;
                    // Other steps leave a run further below its node's counts or add an ω, so they
                    // are taken finitely often.
                    if let Some(to) = exactly.filter(|_| self.semantics.marks().is_some()) {
                        edges.push(Edge { from, to, marks: step.marks, label });
                    }
                }
            }
        }
        if let Some(marks) = self.semantics.marks().filter(|_| self.cover.basis.is_none()) {
            self.check_cycles(edges, marks, (&start, &endings), meter)?;
        }
        Ok(start)
    }

    fn threshold(&self, place: Place) -> Count {
        self.cover
            .thresholds
            .as_ref()
            .map_or(OMEGA, |thresholds| thresholds.get(place.index()).copied().unwrap_or(0))
    }

    /// Markings that between them stand for every start.
    fn start_crowds(&self, start: &Start, meter: &Meter) -> Result<Vec<Marking>, Doubt> {
        let mut crowds = vec![start.fixed.clone()];
        for pool in &start.pools {
            let mut partial: Vec<_> = crowds.into_iter().map(|crowd| (crowd, 0)).collect();
            for (position, &place) in pool.places.iter().enumerate() {
                for (crowd, placed) in std::mem::take(&mut partial) {
                    let counts = match (self.is_exact, pool.most) {
                        (false, most) => (most..=most).chain(None),
                        (true, OMEGA) => (0..=self.threshold(place)).chain(Some(OMEGA)),
                        (true, most) if position + 1 == pool.places.len() => {
                            (most - placed..=most - placed).chain(None)
                        }
                        (true, most) => (0..=most - placed).chain(None),
                    };
                    for count in counts {
                        meter.tick(4 + crowd.entries().len())?;
                        require!(
                            partial.len() <= 2 * self.nodes.len(),
                            "there are more starts than nodes"
                        );
                        let mut crowd = crowd.clone();
                        crowd.set(place, count);
                        partial.push((crowd, count.saturating_add(placed)));
                    }
                }
            }
            crowds = partial
                .into_iter()
                .filter(|entry| entry.1 >= pool.least)
                .map(|entry| entry.0)
                .collect();
        }
        Ok(crowds)
    }

    /// The markings after `step`. A step out of "more" leaves either "more" or the threshold.
    fn successors(&self, crowd: &Marking, step: &Move) -> Result<Vec<Marking>, Doubt> {
        let mut after = crowd.clone();
        after.exchange(&step.take, &step.give).map_err(|overflow| wrong!("{overflow}"))?;
        let mut fewer = None;
        if let Some((from, to)) = step.take.places().zip(step.give.places()).next()
            && self.cover.thresholds.is_some()
            && from != to
        {
            if after.get(to) > self.threshold(to) {
                after.set(to, OMEGA);
            }
            if after.is_endless(from) {
                fewer.insert(after.clone()).set(from, self.threshold(from));
            }
        }
        Ok(fewer.into_iter().chain([after]).collect())
    }

    /// `None` if no node stands for this state; else the node that is exactly it, if there is one.
    fn locate(
        &self,
        hub: u32,
        crowd: &Marking,
        meter: &Meter,
    ) -> Result<Option<Option<u32>>, Doubt> {
        meter.tick(3 + crowd.entries().len() / 4)?;
        let exactly = self
            .markings
            .get_index_of(crowd)
            .and_then(|marking| self.nodes.get(&(hub, marking as u32)));
        if exactly.is_some() || self.is_exact {
            return Ok(exactly.map(|&node| Some(node)));
        }
        let markings = self.by_hub.get(hub as usize).map_or(&[][..], Vec::as_slice);
        meter.tick(markings.len() / 2)?;
        Ok(markings
            .iter()
            .any(|&marking| self.markings[marking as usize].covers(crowd))
            .then_some(None))
    }
}

/// The name that `data` consists of.
fn only_name(data: &[Datum]) -> Option<&str> {
    if let [Datum::Name(name)] = data { Some(name) } else { None }
}
