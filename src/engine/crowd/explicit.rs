//! Breadth-first search through the states of one instance.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::batch::Batches;
use super::follower::Follower;
use super::lasso;
use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::Outcome;
use crate::evidence::{Idling, Product};
use crate::ltl::Letter;
use crate::model::certificate::{InstanceStates, States};
use crate::model::program::description::Descriptions;
use crate::model::program::machine::Local;
use crate::model::program::space::StateSpace;
use crate::model::program::state_table::StateId;
use crate::model::program::{CellKind, Claim, Fault};
use crate::model::{Diagnostic, Run};

/// A search for cycles first looks at so many nodes, and then at this factor more each time.
const FIRST_NODES: usize = 256;
const GROWTH: usize = 4;
/// A wide choice is interrupted after so many ticks to look at what it has given, and so on.
const FIRST_TICKS: u64 = 100_000;
const NO_PARENT: u32 = u32::MAX;

/// What ends a search early.
enum Halt {
    Stop(Stop),
    Found(Box<Outcome>),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Halt::Stop(stop)
    }
}

fn found(run: Option<Run>) -> Result<(), Halt> {
    run.map_or(Ok(()), |run| Err(Halt::Found(Box::new(Outcome::Run(run)))))
}

/// What is known of a state whose steps have been taken.
#[derive(Clone)]
struct Expanded {
    letter: Letter,
    may_idle: bool,
    successors: Range<usize>,
}

/// A product, explored up to the node `next`.
struct Frontier<'a> {
    product: Product<'a>,
    parents: Vec<u32>,
    next: usize,
}

impl Frontier<'_> {
    fn path(&self, node: usize) -> Vec<StateId> {
        path(&self.parents, node).into_iter().map(|node| self.product.nodes[node].0).collect()
    }
}

fn path(parents: &[u32], last: usize) -> Vec<usize> {
    let parent = |&node: &usize| (parents[node] != NO_PARENT).then(|| parents[node] as usize);
    let mut path: Vec<_> = std::iter::successors(Some(last), parent).collect();
    path.reverse();
    path
}

pub(super) struct Search<'a> {
    question: &'a Question<'a>,
    instance: Vec<i64>,
    space: StateSpace<'a>,
    /// For each state, the one from which it was first reached.
    parents: Vec<u32>,
    /// In so many first states the property has been evaluated.
    looked_at: usize,
    expanded: Vec<Option<Expanded>>,
    successors: Vec<StateId>,
}

impl<'a> Search<'a> {
    /// With a `horizon` for counters, it can find runs but proves nothing.
    pub(super) fn new(
        question: &'a Question<'a>,
        instance: &[i64],
        horizon: Option<i64>,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let mut space = StateSpace::new(question.program, question.property, instance, meter)?;
        space.table.horizon = horizon;
        let (parents, looked_at, expanded, successors) = Default::default();
        let instance = instance.into();
        Ok(Search { question, instance, space, parents, looked_at, expanded, successors })
    }

    pub(super) fn states(&self) -> usize {
        self.space.table.len()
    }

    /// A run or an error in the model; `None` if there is neither.
    pub(super) fn run(&mut self, meter: &Meter) -> Result<Option<Outcome>, Stop> {
        let result = self.start(meter).and_then(|()| match self.question.property.claim {
            Claim::Ltl { .. } => self.temporal(meter),
            _ => self.safety(meter),
        });
        match result {
            Ok(()) => Ok(None),
            Err(Halt::Found(outcome)) => Ok(Some(*outcome)),
            Err(Halt::Stop(stop)) => Err(stop),
        }
    }

    /// Runs `generate`, and looks at the states that it makes even if it takes long to finish.
    fn looking<T>(
        &mut self,
        parent: u32,
        mut generate: impl FnMut(&mut StateSpace<'a>) -> Result<T, Stop>,
        meter: &Meter,
    ) -> Result<T, Halt> {
        let mut ticks = FIRST_TICKS;
        loop {
            let result = meter.capped(ticks, || generate(&mut self.space))?;
            self.parents.resize(self.space.table.len(), parent);
            while self.looked_at < self.parents.len() {
                self.look(StateId::new(self.looked_at), meter)?;
                self.looked_at += 1;
            }
            if let Some(result) = result {
                return Ok(result);
            }
            ticks = ticks.saturating_mul(8);
        }
    }

    fn start(&mut self, meter: &Meter) -> Result<(), Halt> {
        self.looking(NO_PARENT, |space| space.starts(drop, meter), meter)?.map_err(
            |(fault, span)| {
                let error =
                    Diagnostic::new("this has no value at the start").at(span, fault.to_string());
                let instance = self.question.program.describe_instance(&self.instance);
                Halt::Found(Box::new(Outcome::BadProperty(
                    error.help(format!("that is so with {instance}")),
                )))
            },
        )
    }

    fn look(&mut self, state: StateId, meter: &Meter) -> Result<(), Halt> {
        let property = self.question.property;
        if matches!(property.claim, Claim::Invariant(_) | Claim::Reachable(_))
            && self.letter(state, meter)?.is_some_and(|letter| property.is_broken_by(letter))
        {
            return self.report(state, meter);
        }
        Ok(())
    }

    fn letter(&mut self, state: StateId, meter: &Meter) -> Result<Option<Letter>, Halt> {
        self.space.load(state);
        match self.space.letter(meter)? {
            Ok(letter) => Ok(letter),
            Err(_) if self.space.table.horizon.is_some() => Err(Stop::Capped.into()),
            Err(fault) => Err(Halt::Found(Box::new(Outcome::BadProperty(self.undefined(fault))))),
        }
    }

    fn undefined(&self, fault: Fault) -> Diagnostic {
        let Question { program, property, .. } = self.question;
        let state = &self.space.current;
        let cells = program.hub_cells().map(|(at, cell)| {
            let value = match (cell.kind, state.hub_cell(at)) {
                (CellKind::Ref(kind), 1..) => format!("a {}", program.process(kind).name),
                (_, value) => program.datum(cell, value).to_string(),
            };
            format!("{} = {value}", program.hub_cell_name(at))
        });
        let instance =
            Some(program.describe_instance(&self.instance)).filter(|text| !text.is_empty());
        Diagnostic::new(format!("`{}` cannot be evaluated in a reachable state", property.name))
            .at(property.span, fault.to_string())
            .help(format!(
                "that state has {}",
                Vec::from_iter(instance.into_iter().chain(cells)).join(", ")
            ))
            .help(
                "guard the part that faults with `and` or `implies`, which stop at their left side",
            )
    }

    fn report(&mut self, state: StateId, meter: &Meter) -> Result<(), Halt> {
        let path: Vec<_> =
            path(&self.parents, state.index()).into_iter().map(StateId::new).collect();
        let follower = self.follow(&path, meter)?;
        let run = follower.map(|follower| follower.finish(meter)).transpose()?;
        found(Some(run.ok_or_else(|| Stop::internal("a path could not be followed"))?))
    }

    fn follow(
        &mut self,
        path: &[StateId],
        meter: &Meter,
    ) -> Result<Option<Follower<'_, 'a>>, Stop> {
        Follower::along(self.question, &mut self.space, path, meter)
    }

    fn safety(&mut self, meter: &Meter) -> Result<(), Halt> {
        let (mut next, mut batches) = (0, Batches::default());
        while next < self.space.table.len() {
            let subject = (self.question, &self.instance[..]);
            let found = (&mut self.space.table, &mut self.parents);
            if let done @ 1.. = batches.expand(subject, found, next, meter)? {
                next += done;
                self.looked_at = self.looked_at.max(next);
                continue;
            }
            let state = StateId::new(next);
            let expand = |space: &mut StateSpace| {
                space.load(state);
                space.expand(|_| {}, meter)
            };
            if self.looking(state.0, expand, meter)?.breaks(self.question.property) {
                self.report(state, meter)?;
            }
            next += 1;
        }
        Ok(())
    }

    fn expand(&mut self, state: StateId, meter: &Meter) -> Result<Expanded, Halt> {
        if let Some(Some(known)) = self.expanded.get(state.index()) {
            return Ok(known.clone());
        }
        let (letter, mut targets) = (self.letter(state, meter)?.unwrap_or_default(), Vec::new());
        let may_idle = self.space.expand(|step| targets.push(step.to), meter)?.may_idle;
        targets.sort_unstable();
        targets.dedup();
        let first = self.successors.len();
        self.successors.extend(targets);
        self.expanded.resize(self.space.table.len(), None);
        let expanded = Expanded { letter, may_idle, successors: first..self.successors.len() };
        Ok(self.expanded[state.index()].insert(expanded).clone())
    }

    /// Expands nodes up to `limit`, and shows `inspect` each with its automaton's state.
    fn advance(
        &mut self,
        frontier: &mut Frontier,
        limit: usize,
        mut inspect: impl FnMut(&Expanded, u32) -> Result<bool, Stop>,
        meter: &Meter,
    ) -> Result<Option<Vec<StateId>>, Halt> {
        while frontier.next < limit.min(frontier.product.nodes.len()) {
            let (node, (state, reader)) = (frontier.next, frontier.product.nodes[frontier.next]);
            let expanded = self.expand(state, meter)?;
            frontier.product.expand(
                node,
                expanded.letter,
                &self.successors[expanded.successors.clone()],
                meter,
            )?;
            frontier.parents.resize(frontier.product.nodes.len(), node as u32);
            frontier.next += 1;
            if inspect(&expanded, reader)? {
                return Ok(Some(frontier.path(node)));
            }
        }
        Ok(None)
    }

    /// A finite run is the plainest, then one that ends idle, and then one with a loop.
    fn temporal(&mut self, meter: &Meter) -> Result<(), Halt> {
        let (question, starts) = (self.question, self.space.table.len());
        let automata = question.automata(meter)?.expect("the property is a formula");
        let frontier = |automaton| {
            let mut product = Product::new(automaton);
            product.nodes.extend(StateId::range(starts).map(|start| (start, 0)));
            Frontier { product, parents: vec![NO_PARENT; starts], next: 0 }
        };
        let mut finite =
            automata.bad_prefixes.as_ref().map(|(automaton, sink)| (frontier(automaton), *sink));
        let (mut infinite, mut idling, mut limit) =
            (frontier(&automata.violations), Idling::default(), FIRST_NODES);
        loop {
            if let Some((frontier, sink)) = &mut finite {
                let edges = &frontier.product.automaton.edges;
                let ends = |state: &Expanded, reader: u32| {
                    Ok(edges[reader as usize]
                        .iter()
                        .any(|edge| edge.to == *sink && edge.reads(state.letter)))
                };
                if let Some(path) = self.advance(frontier, limit, ends, meter)? {
                    self.offer(&path, |_| Ok(true), meter)?;
                }
                frontier.product.edges.clear();
            }
            let idles = |state: &Expanded, reader| {
                Ok(state.may_idle
                    && idling.is_accepted(&automata.violations, (reader, state.letter), meter)?)
            };
            if let Some(path) = self.advance(&mut infinite, limit, idles, meter)? {
                self.offer(&path, |follower| Ok(follower.idle()), meter)?;
            }
            if let Some(component) = infinite.product.fair_component(&mut self.space, meter)? {
                let entry = *component.moves.keys().min().expect("a component has a node");
                let close = |follower: &mut Follower| {
                    lasso::close(follower, (&infinite.product, &component), entry, meter)
                };
                self.offer(&infinite.path(entry as usize), close, meter)?;
            }
            if infinite.next == infinite.product.nodes.len() {
                return self.evaluate_all(meter);
            }
            limit = limit.saturating_mul(GROWTH);
        }
    }

    /// Reports the run along `path` and on through `go_on`. Past a horizon, it may not be real.
    fn offer(
        &mut self,
        path: &[StateId],
        go_on: impl FnOnce(&mut Follower) -> Result<bool, Stop>,
        meter: &Meter,
    ) -> Result<(), Halt> {
        let (question, is_exact) = (self.question, self.space.table.horizon.is_none());
        if let Some(mut follower) = self.follow(path, meter)?
            && go_on(&mut follower)?
        {
            let run = follower.finish(meter)?;
            found((is_exact || question.replays(&run, meter)?).then_some(run))?;
        }
        Err(if is_exact { Stop::internal("a path could not be followed") } else { Stop::Capped }
            .into())
    }

    /// The automaton may have lost interest in states in which the formula could still fault.
    fn evaluate_all(&mut self, meter: &Meter) -> Result<(), Halt> {
        let mut state = StateId::new(0);
        while self.question.property.may_fault && state.index() < self.space.table.len() {
            self.expand(state, meter)?;
            state.0 += 1;
        }
        Ok(())
    }

    /// Adds all states of this instance to `certificate`.
    pub(super) fn list(&mut self, certificate: &mut Listing, meter: &Meter) -> Result<(), Stop> {
        let descriptions = Descriptions::new(self.question.program);
        let mut states = Vec::new();
        while states.len() < self.space.table.len() {
            let state = StateId::new(states.len());
            self.space.load(state);
            if self.question.is_temporal()
                && !matches!(self.expanded.get(state.index()), Some(Some(_)))
            {
                self.space.expand(|_| {}, meter)?;
            }
            let current = &self.space.current;
            meter.tick(16 + current.shared.len())?;
            let (hub, is_new) =
                certificate.hubs.insert_full((current.shared.clone(), current.named.clone()));
            certificate.states.hubs.extend(is_new.then(|| descriptions.hub(current)));
            let counts = current.crowd.iter().map(|group| {
                let (place, is_new) = certificate.places.insert_full(group.local.clone());
                certificate.states.places.extend(is_new.then(|| descriptions.local(&group.local)));
                (place as u32, group.count as u32)
            });
            states.push((hub as u32, counts.collect()));
        }
        certificate
            .states
            .instances
            .push(InstanceStates { constants: self.instance.clone(), states });
        Ok(())
    }
}

/// A certificate in the making.
#[derive(Default)]
pub(super) struct Listing {
    pub states: States,
    hubs: IndexSet<(Vec<i64>, Vec<Local>), FxBuildHasher>,
    places: IndexSet<Local, FxBuildHasher>,
}
