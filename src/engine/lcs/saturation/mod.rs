//! Saturation on a register, the default engine for `.lcs`.
//!
//! By the copycat argument an occupied state can be thought to hold any number for ever, so a node
//! is a hub state with a set of facts that only grows, and more facts are better. The search itself
//! is in [`crate::engine::search::frames`]. A node's facts are the closure along one of the paper's short
//! witnesses, so the search stays within both of its bounds.

mod certificate;
mod facts;
mod lemmas;
mod stem;
mod walker;

use certificate::Proof;
use facts::{Fact, occupied};
use fixedbitset::FixedBitSet;
use lemmas::{Explanation, Lemmas};
use walker::{Path, Walker};

use super::hub::{EdgeId, HubGraph, Tracking};
use super::interfaces::Interfaces;
use super::lasso::{self, CountedLoop};
use super::steps::{Crowd, Outgoing, StepId};
use super::supply::{Cycles, STANDING, Supply, SupplyRule};
use crate::budget::{Meter, Stop};
use crate::engine::liveness::cycle::{self, CycleLog};
use crate::engine::schedule::{Finding, Outcome};
use crate::engine::search::frames::{Event, FactSystem};
use crate::engine::system::demand::Demand;
use crate::engine::system::{Edge, Hub};
use crate::math::graph::Lists;
use crate::model::lcs::{Check, CheckKind, State, Value};
use crate::model::{Certificate, Run};

/// Looking ahead may take one part in this many of the search's time.
const LOOK_AHEAD_SHARE: u64 = 8;

/// Decides `check` for the leader with only the steps that are `allowed`.
pub(super) fn decide(
    crowd: &Crowd,
    check: &Check,
    allowed: impl Fn(StepId) -> bool,
    certify: bool,
    meter: &Meter,
) -> Result<Finding, Stop> {
    let lcs = crowd.lcs;
    let finals = lcs.finals(check);
    let cycles = (check.kind != CheckKind::Never).then(|| Cycles::new(lcs));
    let tracking = cycles.as_ref().map(|cycles| cycles.tracking(lcs, check.kind, &finals));
    let hub = hub_graph(crowd, allowed, tracking.unwrap_or_default(), certify, meter)?;
    let goal = match &cycles {
        None => Goal::Reach,
        Some(cycles) => Goal::Cycle { cycles, standing: check.kind == CheckKind::FinitelyOften },
    };
    let mut search = Search::new(crowd, &hub, finals, goal, certify);
    let outcome = match search.run(meter)? {
        Some(run) => Outcome::Run(run),
        None => Outcome::NoRun(search.proof.take().map(|proof| {
            Certificate::Absence(proof.finish(crowd, &search.walker, cycles.as_ref()))
        })),
    };
    let finding = Finding::new(outcome).stat("hub states", hub.states.len());
    let finding =
        finding.stat("nodes", search.nodes).stat("lemmas", search.walker.lemmas.len() - 1);
    Ok(if cycles.is_some() {
        finding.stat("fixed-point rounds", search.log.rounds)
    } else {
        finding
    })
}

pub(super) fn interfaces(crowd: &Crowd, meter: &Meter) -> Result<Interfaces, Stop> {
    let hub = hub_graph(crowd, |_| true, Tracking::default(), true, meter)?;
    let mut interfaces = Interfaces::default();
    let every_state = vec![true; crowd.lcs.leader.states.len()];
    Search::new(crowd, &hub, every_state, Goal::List(&mut interfaces), false).run(meter)?;
    Ok(interfaces)
}

fn hub_graph(
    crowd: &Crowd,
    allowed: impl Fn(StepId) -> bool,
    mut tracking: Tracking,
    keep_every_value: bool,
    meter: &Meter,
) -> Result<HubGraph, Stop> {
    let lcs = crowd.lcs;
    meter.tick(lcs.leader.transitions.len() + crowd.facts())?;
    if keep_every_value {
        tracking.kept = vec![true; lcs.values.len()];
    }
    let leader = Outgoing::new(&lcs.leader, allowed);
    HubGraph::new(crowd, &leader, (lcs.leader.initial, lcs.initial_value), &tracking, meter)
}

enum Goal<'a> {
    Reach,
    Cycle {
        cycles: &'a Cycles,
        standing: bool,
    },
    /// Nothing may be forgotten.
    List(&'a mut Interfaces<()>),
}

struct Search<'a> {
    crowd: &'a Crowd<'a>,
    hub: &'a HubGraph,
    finals: Vec<bool>,
    goal: Goal<'a>,
    /// By hub state: some way leads from it to a final state.
    hopeful: Vec<bool>,
    path: Path,
    walker: Walker<'a>,
    explanation: Explanation,
    supply: Supply,
    log: CycleLog,
    proof: Option<Proof>,
    nodes: usize,
    /// The tick from which it is time to look ahead again.
    next_look: u64,
}

impl<'a> Search<'a> {
    fn new(
        crowd: &'a Crowd<'a>,
        hub: &'a HubGraph,
        finals: Vec<bool>,
        goal: Goal<'a>,
        certify: bool,
    ) -> Self {
        let hopeful = reaching(hub, &finals);
        let hopeless = || Hub::range(hopeful.len()).filter(|hub| !hopeful[hub.index()]);
        let mut walker = Walker::new(crowd, hub);
        hopeless().for_each(|hub| walker.lemmas.attach(hub, Lemmas::HOPELESS));
        Search {
            proof: certify.then(|| Proof::new(hopeless())),
            next_look: if matches!(goal, Goal::List(_)) { u64::MAX } else { 0 },
            crowd,
            hub,
            finals,
            goal,
            hopeful,
            path: Path::default(),
            walker,
            explanation: Explanation::new(crowd),
            supply: Supply::default(),
            log: CycleLog::new(certify),
            nodes: 0,
        }
    }

    fn run(&mut self, meter: &Meter) -> Result<Option<Run>, Stop> {
        if !self.hopeful[HubGraph::ROOT.index()] {
            return Ok(None);
        }
        self.path.open(HubGraph::ROOT, None, self.walker.progress());
        let mut entered = Some((HubGraph::ROOT, None));
        loop {
            if let Some((hub, by)) = entered.take() {
                self.nodes += 1;
                self.walker.arrive(hub, by, &mut self.path);
                if self.is_goal(hub) {
                    return self.run_to(hub, None, meter).map(Some);
                }
                if meter.ticks() >= self.next_look
                    && (by.is_none() || self.hub.outgoing(hub).len() > 1)
                {
                    self.look_ahead(hub, meter)?;
                }
            }
            if self.path.is_empty() {
                return Ok(None);
            }
            self.walker.saturate(&mut self.path, meter)?;
            match self.path.advance(&mut self.walker, meter)? {
                Event::Entered(edge) => entered = Some((self.hub.edge(edge).to, Some(edge))),
                Event::Grown => {}
                Event::Finished => match self.cycle(meter)? {
                    Some(part) => {
                        let tour = lasso::tour(self.crowd, self.hub, &part, &self.supply, meter)?;
                        return self.run_to(tour.start, Some(tour), meter).map(Some);
                    }
                    None => self.finish(self.path.members().len(), meter)?,
                },
            }
        }
    }

    fn is_final(&self, hub: Hub) -> bool {
        self.finals[self.hub.state(hub).leader.index()]
    }

    fn is_goal(&self, hub: Hub) -> bool {
        matches!(self.goal, Goal::Reach) && self.is_final(hub)
    }

    /// Lets everything happen that is still possible, as if the hub could always come back. If even
    /// that breaks nothing, the new top frame is finished. At the root this merges all paths into
    /// one, and proves many properties in a single linear pass.
    fn look_ahead(&mut self, hub: Hub, meter: &Meter) -> Result<(), Stop> {
        let started = meter.ticks();
        if self.absorb(meter)? && self.cycle(meter)?.is_none() {
            self.finish(1, meter)?;
        } else {
            self.log.take_rankings();
            self.walker.retreat(&self.path);
            let (by, progress) = self.path.abandon();
            self.path.open(hub, by, progress);
            self.walker.arrive(hub, by, &mut self.path);
        }
        self.next_look = meter.ticks() + (meter.ticks() - started) * LOOK_AHEAD_SHARE;
        Ok(())
    }

    /// Adds all that the top frame reaches to it; false on meeting the goal or a lower frame.
    fn absorb(&mut self, meter: &Meter) -> Result<bool, Stop> {
        loop {
            self.walker.saturate(&mut self.path, meter)?;
            let Some(edge) = self.path.pop() else { return Ok(true) };
            let target = self.hub.edge(edge).to;
            if self.path.in_top(target) || !self.hopeful[target.index()] {
                continue;
            }
            if self.is_goal(target) || self.path.position(target).is_some() {
                return Ok(false);
            }
            self.path.join(target);
            self.walker.arrive(target, Some(edge), &mut self.path);
        }
    }

    fn edges_of_top(&self) -> impl Iterator<Item = EdgeId> {
        self.path.members().iter().flat_map(|&hub| self.hub.outgoing(hub))
    }

    /// The cycle check on the top frame. If its answer rests on the crowd, the explanation says so.
    fn cycle(&mut self, meter: &Meter) -> Result<Option<Vec<Edge>>, Stop> {
        let Goal::Cycle { cycles, standing } = self.goal else { return Ok(None) };
        let facts = &self.walker.facts;
        let inner = self.edges_of_top().filter_map(|id| {
            let edge = self.hub.edge(id);
            let marks = (edge.step.is_some() && self.is_final(edge.to)).into();
            (self.path.in_top(edge.to) && facts.allows(edge.need)).then_some(Edge {
                from: edge.from.0,
                to: edge.to.0,
                label: id.0,
                marks,
            })
        });
        let resting = self.path.members().iter().filter(|&&hub| standing && self.is_final(hub));
        let resting = resting.map(|hub| Edge { from: hub.0, to: hub.0, label: STANDING, marks: 1 });
        let edges: Vec<_> = inner.chain(resting).collect();
        if edges.iter().all(|edge| edge.marks == 0) {
            return Ok(None);
        }
        let source = |step: StepId| occupied(self.crowd.step(step).from);
        let (steps, absent): (Vec<_>, Vec<_>) =
            cycles.steps.iter().partition(|&&step| facts.has(source(step)));
        let mut rule =
            SupplyRule { crowd: self.crowd, hub: self.hub, steps, supply: &mut self.supply };
        let rounds = self.log.rounds;
        let part = cycle::find(edges, &mut rule, &mut self.log, meter)?;
        if part.is_none() && self.log.rounds > rounds {
            absent.into_iter().for_each(|step| self.explanation.add(source(step)));
        }
        Ok(part)
    }

    /// Records the top frame, with its lemma on the first `covering` of its members, and leaves it.
    fn finish(&mut self, covering: usize, meter: &Meter) -> Result<(), Stop> {
        let Search { crowd, hub, walker, explanation, path, .. } = self;
        let mut exits: Vec<_> =
            path.exits().iter().map(|&(edge, lemma)| (hub.edge(edge).to, lemma)).collect();
        for edge in path.members().iter().flat_map(|&member| hub.outgoing(member)) {
            let edge = hub.edge(edge);
            if !self.hopeful[edge.to.index()] {
                exits.push((edge.to, Lemmas::HOPELESS));
            } else if let Some(need) = edge.need.filter(|_| !walker.facts.allows(edge.need)) {
                explanation.add(crowd.supplied(need));
            }
        }
        let mut offered: Vec<_> =
            path.members().iter().filter_map(|&member| hub.state(member).value).collect();
        offered.sort_unstable();
        offered.dedup();
        let may_write = walker.open_state(path).is_some();
        if let Goal::List(interfaces) = &mut self.goal {
            list(crowd, walker, path, interfaces, meter)?;
            let absent = Fact::range(crowd.states()).filter(|&fact| !walker.facts.has(fact));
            absent.for_each(|fact| explanation.add(fact));
        }
        exits.iter().for_each(|&(_, lemma)| explanation.inherit(lemma, &walker.lemmas));
        let lemma =
            explanation.close(crowd, &walker.facts, &offered, may_write, &mut walker.lemmas);
        path.members()[..covering].iter().for_each(|&member| walker.lemmas.attach(member, lemma));
        if let Some(proof) = &mut self.proof {
            proof.add(path.members(), exits, self.log.take_rankings());
        }
        meter.tick(6 + path.members().len() + std::mem::take(&mut explanation.work) / 4)?;
        walker.retreat(path);
        path.close(lemma);
        Ok(())
    }

    /// A concrete run to `end`, a member of the top frame, and then round `tour`.
    fn run_to(&self, end: Hub, tour: Option<CountedLoop>, meter: &Meter) -> Result<Run, Stop> {
        let demand = tour.as_ref().map_or_else(Demand::default, |tour| tour.demand.clone());
        let stem = stem::stem(self.crowd, &self.walker, &self.path, end, &demand, meter)?;
        Ok(lasso::run(self.crowd.lcs, stem, tour))
    }
}

/// For each hub state, whether some way leads from it to a final state.
fn reaching(hub: &HubGraph, finals: &[bool]) -> Vec<bool> {
    let sources =
        Lists::new(hub.states.len(), hub.edges.iter().map(|edge| (edge.to.index(), edge.from)));
    let mut reaches: Vec<_> = hub.states.iter().map(|state| finals[state.leader.index()]).collect();
    let mut work: Vec<_> = Hub::range(reaches.len()).filter(|hub| reaches[hub.index()]).collect();
    while let Some(state) = work.pop() {
        let sources = sources[state.index()].iter();
        work.extend(sources.filter(|from| !std::mem::replace(&mut reaches[from.index()], true)));
    }
    reaches
}

/// Adds the interfaces of the top frame.
fn list(
    crowd: &Crowd,
    walker: &Walker,
    path: &Path,
    interfaces: &mut Interfaces,
    meter: &Meter,
) -> Result<(), Stop> {
    meter.tick(crowd.facts() / 8)?;
    let mut states = FixedBitSet::with_capacity(crowd.states());
    states.extend(
        State::range(crowd.states()).filter(|&s| walker.facts.has(occupied(s))).map(State::index),
    );
    let states = states.into();
    let supplied: Vec<_> =
        Value::range(crowd.lcs.values.len()).filter(|&v| walker.facts.allows(Some(v))).collect();
    for &member in path.members() {
        let state = walker.hub.state(member);
        for &value in state.value.as_ref().map_or(&supplied[..], std::slice::from_ref) {
            interfaces.add(&states, state.leader, value, || (), meter)?;
        }
    }
    Ok(())
}
