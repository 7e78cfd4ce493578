//! A program for the cover checker.
//!
//! A process is its point and then its locals, with the dead ones cleared.
//! The hub is the shared variables, the leaders, the
//! bound contributors and, for a formula, the state of its automaton. A place is a kind and a process.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Move, Moves, Node, Pool, Semantics, Start, State, States};
use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::ltl::tailored::{self, Extent};
use crate::ltl::{self, Automaton};
use crate::model::certificate::LetterGraph;
use crate::model::program::{
    Cell, CellKind, Claim, Effects, Expr, Fault, LabelId, PointId, Process, ProcessId, Program,
    Property, Scope, Subject, View, start_values,
};
use crate::model::program::{DeadLocals, usage::observed_locals};
use crate::model::{Count, Datum, Marking, OMEGA, Place};

/// A process of the hub.
struct Actor {
    subject: Subject,
    process: ProcessId,
    span: Range<usize>,
    dead: DeadLocals,
    /// Its mark, if it is fair: a step meets that if the process takes it or cannot step.
    mark: u64,
}

/// The next states of the automaton, each with the marks that any step to it meets.
type Readings = Rc<[(Option<u32>, u64)]>;

pub(super) struct Product<'a> {
    program: &'a Program,
    property: &'a Property,
    sizes: Option<&'a [Count]>,
    actors: Vec<Actor>,
    /// By process, for a member of the crowd.
    dead: Vec<DeadLocals>,
    automaton: Option<Automaton>,
    marks: u64,
    /// By hub state, since all its places share them.
    readings: RefCell<FxHashMap<State, Readings>>,
}

impl<'a> Product<'a> {
    pub(super) fn new(
        program: &'a Program,
        property: &'a Property,
        sizes: Option<&'a [Count]>,
        alphabet: Option<&LetterGraph>,
        meter: &Meter,
    ) -> Result<Self, Doubt> {
        let automaton = match (&property.claim, alphabet) {
            (Claim::Ltl { formula, .. }, None) => Some(ltl::violations(formula, meter)?),
            (Claim::Ltl { formula, .. }, Some(graph)) => {
                require!(graph.is_well_formed(), "the alphabet names no letter or no atom");
                Some(tailored::violations(formula, graph, Extent::Whole, meter)?)
            }
            _ => None,
        };
        let paired = automaton.as_ref().map_or(0, |automaton| 2 * automaton.requests.count_ones());
        let leaders = program
            .leaders()
            .map(|id| (Subject::Leader(id), id, program.process(id).fairness.is_fair()));
        let bound = property
            .bound
            .iter()
            .enumerate()
            .map(|(i, bound)| (Subject::Bound(i), bound.kind, bound.fairness.is_fair()));
        let dead = |process: &Process, subject| {
            DeadLocals::new(
                process,
                &observed_locals(process, subject, property.expressions()),
                meter,
            )
        };
        let (mut actors, mut end) = (Vec::new(), program.shared.len());
        let mut marks = automaton.as_ref().map_or(0, |automaton| automaton.marks);
        for (subject, process, fair) in leaders.chain(bound) {
            let span = end..end + 1 + program.process(process).locals.len();
            let fair = fair && automaton.is_some();
            require!(!fair || marks + paired < u64::BITS, "there are too many fair processes");
            end = span.end;
            let dead = dead(program.process(process), Some(subject))?;
            actors.push(Actor {
                subject,
                process,
                span,
                dead,
                mark: if fair { 1 << marks } else { 0 },
            });
            marks += u32::from(fair);
        }
        let dead = program
            .processes
            .iter()
            .map(|process| dead(process, None))
            .collect::<Result<_, _>>()?;
        Ok(Product {
            program,
            property,
            sizes,
            actors,
            dead,
            automaton,
            marks: ((1u128 << marks) - 1) as u64,
            readings: RefCell::default(),
        })
    }

    /// Takes the values of `cells` from the front of `data`.
    fn read_cells(&self, cells: &[Cell], data: &mut &[Datum], state: &mut State) -> Option<()> {
        for cell in cells {
            let value = match (cell.kind, data.split_off_first()?) {
                (CellKind::Bool, Datum::Bool(value)) => (*value).into(),
                (CellKind::Int, Datum::Int(value)) => *value,
                (CellKind::Enum(index), Datum::Name(name)) => {
                    self.program.enums[index].iter().position(|value| value == name)? as i64
                }
                _ => return None,
            };
            state.push((cell.low..=cell.high).contains(&value).then_some(value)?);
        }
        Some(())
    }

    fn read_process(
        &self,
        process: &Process,
        data: &mut &[Datum],
        state: &mut State,
    ) -> Option<()> {
        let Datum::Name(name) = data.split_off_first()? else { return None };
        state.push(process.points.iter().position(|point| point.name == *name)? as i64);
        self.read_cells(&process.locals, data, state)
    }

    /// The shared variables and the process after each of its steps, and whether one faults.
    fn steps(
        &self,
        (id, dead): (ProcessId, &DeadLocals),
        hub: &[i64],
        own: &[i64],
        meter: &Meter,
    ) -> Result<(Vec<(State, State)>, bool), Doubt> {
        let (process, shared) = (self.program.process(id), &self.program.shared);
        let (mut effects, mut steps, mut faults) = (Effects::default(), Vec::new(), false);
        for transition in &process.point(PointId(own[0] as u32)).transitions {
            effects.run(
                transition,
                (shared, &hub[..shared.len()]),
                (&process.locals, &own[1..]),
                meter,
            )?;
            faults |= effects.fault.is_some();
            for after in effects.outcomes() {
                let mut own = [&[after.point.0.into()], after.locals].concat();
                dead.clear(after.point, &mut own[1..]);
                steps.push(([after.shared, &hub[shared.len()..]].concat(), own));
            }
        }
        Ok((steps, faults))
    }

    fn readings(&self, hub: &[i64], meter: &Meter) -> Result<Readings, Doubt> {
        let (Some(automaton), Claim::Ltl { atoms, .. }) = (&self.automaton, &self.property.claim)
        else {
            return Ok([(None, 0)].into());
        };
        if let Some(known) = self.readings.borrow().get(hub) {
            return Ok(Rc::clone(known));
        }
        let (mut letter, mut unable) = (0, 0);
        for (index, atom) in atoms.iter().enumerate() {
            let value = self.evaluate(atom, hub, &|_, _, _| false);
            letter |=
                u64::from(value.map_err(|fault| wrong!("the formula faults in a node: {fault}"))?)
                    << index;
        }
        for actor in self.actors.iter().filter(|actor| actor.mark != 0) {
            if self
                .steps((actor.process, &actor.dead), hub, &hub[actor.span.clone()], meter)?
                .0
                .is_empty()
            {
                unable |= actor.mark;
            }
        }
        let edges =
            automaton.edges[hub[hub.len() - 1] as usize].iter().filter(|edge| edge.reads(letter));
        let readings: Readings = edges.map(|edge| (Some(edge.to), edge.marks | unable)).collect();
        self.readings.borrow_mut().insert(hub.to_vec(), Rc::clone(&readings));
        Ok(readings)
    }

    pub(super) fn evaluate(
        &self,
        expr: &Expr,
        hub: &[i64],
        crowd_has: CrowdHas,
    ) -> Result<bool, Fault> {
        expr.holds(&Seen { product: self, hub, crowd_has })
    }

    pub(super) fn is_member_at(&self, member: &[i64], kind: ProcessId, label: LabelId) -> bool {
        member[0] == i64::from(kind.0)
            && self.program.process(kind).is_at(PointId(member[1] as u32), label)
    }

    fn is_resting(&self, process: ProcessId, point: i64) -> bool {
        self.program.process(process).point(PointId(point as u32)).resting
    }
}

impl Semantics for Product<'_> {
    fn hub(&self, mut data: &[Datum]) -> Option<State> {
        let mut state = State::new();
        self.read_cells(&self.program.shared, &mut data, &mut state)?;
        for actor in &self.actors {
            self.read_process(self.program.process(actor.process), &mut data, &mut state)?;
        }
        match (&self.automaton, data) {
            (None, []) => {}
            (Some(automaton), &[Datum::Int(at)])
                if (0..automaton.edges.len() as i64).contains(&at) =>
            {
                state.push(at)
            }
            _ => return None,
        }
        Some(state)
    }

    fn place(&self, mut data: &[Datum]) -> Option<State> {
        let Datum::Name(name) = data.split_off_first()? else { return None };
        let kind = self.program.kinds().find(|&kind| self.program.process(kind).name == *name)?;
        let mut state = vec![kind.0.into()];
        self.read_process(self.program.process(kind), &mut data, &mut state)?;
        data.is_empty().then_some(state)
    }

    fn start(&self, states: &mut States, meter: &Meter) -> Result<Start, Doubt> {
        let constant =
            |value| Cell::finite(String::new(), CellKind::Int, (value, value), Some(value));
        let cells_of = |id, dead: &DeadLocals| {
            let process = self.program.process(id);
            std::iter::once(constant(process.start.0.into())).chain(dead.start_cells(process))
        };
        let mut start = Start { hubs: Vec::new(), fixed: Marking::default(), pools: Vec::new() };
        for (index, kind) in self.program.kinds().enumerate() {
            let bound =
                self.property.bound.iter().filter(|bound| bound.kind == kind).count() as Count;
            let (least, most) = match self.sizes.map(|sizes| sizes[index].checked_sub(bound)) {
                None => ((bound == 0).into(), OMEGA),
                Some(Some(size)) => (size, size),
                // The property speaks only of systems with more contributors.
                Some(None) => return Ok(start),
            };
            let cells: Vec<_> = std::iter::once(constant(kind.0.into()))
                .chain(cells_of(kind, &self.dead[kind.index()]))
                .collect();
            let places =
                start_values(&cells).map(|state| meter.tick(8).map(|()| states.place(state)));
            start.pools.push(Pool { places: places.collect::<Result<_, _>>()?, least, most });
        }
        let actors = self.actors.iter().flat_map(|actor| cells_of(actor.process, &actor.dead));
        let cells: Vec<_> = self
            .program
            .shared
            .iter()
            .cloned()
            .chain(actors)
            .chain(self.automaton.as_ref().map(|_| constant(0)))
            .collect();
        let listed = states.hubs.len();
        for state in start_values(&cells) {
            meter.tick(8)?;
            start.hubs.push(states.hub(state));
            require!(states.hubs.len() == listed, "a start of the model is in no node");
        }
        Ok(start)
    }

    fn moves(
        &self,
        hub: &[i64],
        place: Option<Place>,
        states: &mut States,
        meter: &Meter,
    ) -> Result<Moves, Doubt> {
        // Each a hub state, where a member goes, and a mark.
        let (mut steps, mut faults) = (Vec::new(), false);
        if let Some(place) = place {
            let member = states.places[place.index()].clone();
            let (outcomes, fault) = self.steps(
                (ProcessId(member[0] as u32), &self.dead[member[0] as usize]),
                hub,
                &member[1..],
                meter,
            )?;
            faults = fault;
            steps.extend(
                outcomes
                    .into_iter()
                    .map(|(hub, own)| (hub, Some(states.place([&member[..1], &own].concat())), 0)),
            );
        }
        for actor in self.actors.iter().filter(|_| place.is_none()) {
            let (outcomes, fault) =
                self.steps((actor.process, &actor.dead), hub, &hub[actor.span.clone()], meter)?;
            faults |= fault;
            for (mut hub, own) in outcomes {
                hub[actor.span.clone()].copy_from_slice(&own);
                steps.push((hub, None, actor.mark));
            }
        }
        let mut moves = Moves { moves: Vec::new(), enabled: !steps.is_empty(), faults };
        if place.is_none() && self.automaton.is_some() {
            steps.push((hub.to_vec(), None, 0));
        }
        for &(reading, marks) in &*self.readings(hub, meter)? {
            for (mut hub, to, mark) in steps.iter().cloned() {
                meter.tick(6)?;
                hub.last_mut()
                    .zip(reading)
                    .into_iter()
                    .for_each(|(state, next)| *state = next.into());
                let [take, give] =
                    [place, to].map(|place| place.map(Marking::single).unwrap_or_default());
                moves.moves.push(Move { to: states.hub(hub), take, give, marks: marks | mark });
            }
        }
        Ok(moves)
    }

    fn flaw(&self, node: &Node) -> Option<&'static str> {
        // Counts are taken at their most, which can only do harm.
        let crowd_has = &|kind, label, least| {
            let is_there = |entry: &&(Place, Count)| {
                self.is_member_at(&node.states.places[entry.0.index()], kind, label)
            };
            let there = node.crowd.entries().iter().filter(is_there);
            let counts =
                there.map(|entry| if entry.1 == OMEGA { u64::MAX } else { entry.1.into() });
            counts.fold(0, u64::saturating_add) >= least
        };
        let seen = Seen { product: self, hub: node.hub, crowd_has };
        let (is_bad, flaw) = match &self.property.claim {
            Claim::Assertions => (node.moves.iter().any(|moves| moves.faults), "a step faults"),
            Claim::Invariant(expr) => (
                expr.with_fewer(&seen).is_err() || expr.holds(&seen) != Ok(true),
                "the invariant is not true",
            ),
            Claim::Reachable(expr) => (
                expr.with_fewer(&seen).is_err() || expr.holds(&seen) != Ok(false),
                "the state is reached",
            ),
            Claim::DeadlockFree | Claim::Ltl { .. } => return None,
        };
        is_bad.then_some(flaw)
    }

    fn may_deadlock(&self, node: &Node, start: &Start) -> bool {
        if !matches!(self.property.claim, Claim::DeadlockFree) {
            return false;
        }
        let members = node
            .crowd
            .places()
            .map(|place| &node.states.places[place.index()])
            .zip(&node.moves[1..]);
        let stuck: Vec<_> =
            members.filter(|(_, moves)| !moves.enabled).map(|(member, _)| member).collect();
        let has_room = |(kind, pool): (ProcessId, &Pool)| {
            pool.least == 0 || stuck.iter().any(|member| member[0] == i64::from(kind.0))
        };
        let actors = self.actors.iter().map(|actor| (actor.process, node.hub[actor.span.start]));
        let mut processes =
            actors.chain(stuck.iter().map(|member| (ProcessId(member[0] as u32), member[1])));
        !node.moves[0].enabled
            && (!node.is_exact || stuck.len() == node.crowd.entries().len())
            && self.program.kinds().zip(&start.pools).all(has_room)
            && processes.any(|(process, point)| !self.is_resting(process, point))
    }

    fn marks(&self) -> Option<u64> {
        self.automaton.as_ref().map(|_| self.marks)
    }

    fn requests(&self) -> u64 {
        self.automaton.as_ref().map_or(0, |automaton| automaton.requests)
    }

    fn fair_pool(&self, place: &[i64]) -> Option<usize> {
        let kind = ProcessId(place[0] as u32);
        self.program
            .kinds()
            .position(|other| other == kind)
            .filter(|_| self.program.process(kind).fairness.is_fair())
    }
}

/// Whether the crowd has so many members of a kind at a label.
type CrowdHas<'a> = &'a dyn Fn(ProcessId, LabelId, u64) -> bool;

/// A node as a property sees it.
struct Seen<'a> {
    product: &'a Product<'a>,
    hub: &'a [i64],
    crowd_has: CrowdHas<'a>,
}

impl Seen<'_> {
    fn process(&self, subject: Subject) -> &[i64] {
        let actor = self.product.actors.iter().find(|actor| actor.subject == subject);
        &self.hub[actor.expect("properties name only processes of the hub").span.clone()]
    }
}

impl View for Seen<'_> {
    fn read(&self, scope: Scope, cell: usize) -> i64 {
        if let Scope::Of(subject) = scope {
            self.process(subject)[1 + cell]
        } else {
            self.hub[cell]
        }
    }

    fn is_at(&self, subject: Subject, process: ProcessId, label: LabelId) -> bool {
        self.product.program.process(process).is_at(PointId(self.process(subject)[0] as u32), label)
    }

    fn at_least(&self, kind: ProcessId, label: LabelId, least: u64) -> bool {
        let bound = self
            .product
            .actors
            .iter()
            .filter(|actor| actor.process == kind && self.is_at(actor.subject, kind, label));
        let missing = least.saturating_sub(bound.count() as u64);
        missing == 0 || (self.crowd_has)(kind, label, missing)
    }
}
