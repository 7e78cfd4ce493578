//! A program as a hub and a crowd, with states made on demand.
//!
//! The hub holds the shared variables, the leaders, the contributors that the property binds, and
//! the state of an automaton that reads the run.

mod describe;
mod goal;
mod layout;
mod memo;
mod packed;
mod steps;

use std::ops::Range;

pub(super) use goal::Goal;
use layout::{Layout, Words, pack, unpack};
pub(super) use packed::{Goals, Packed};
pub(super) use steps::Mover;
use steps::Steps;

use super::narrow::Sample;
use super::role::{Local, Reductions, Role};
use crate::budget::{Meter, Stop};
use crate::engine::liveness::MarkedSystem;
use crate::engine::system::{Action, ActionId, Hub, Marks, Move, Pool, Start, System};
use crate::ltl::Automaton;
use crate::math::key_set::same;
use crate::math::table::KeyTable;
use crate::model::program::{Binding, Cell, Expr, Process, Program, Subject, start_values};
use crate::model::{Count, Place, Span};

/// What a search has to keep track of.
#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub program: &'a Program,
    pub bound: &'a [Binding],
    /// The expressions that goals and the automaton look at.
    pub observed: Vec<&'a Expr>,
    /// With the atoms that it reads. With one, the hub can idle.
    pub automaton: Option<(&'a Automaton, &'a [Expr])>,
    /// Whether each fair process of the hub has a mark. That needs an automaton.
    pub counts_fairness: bool,
    /// If only some of the starts count.
    pub sample: Option<&'a Sample>,
    pub reductions: Reductions,
}

pub(super) struct Product<'a> {
    pub scope: Scope<'a>,
    steps: Steps<'a>,
    /// The position of each leader among the roles, by process.
    leaders: Vec<usize>,
    /// The positions of contributors that are in the hub although no name is bound to them.
    members: Range<usize>,
    /// The fair processes of the hub. Each has a mark, after those of the automaton.
    fair: Vec<usize>,
    hubs: KeyTable,
    /// The places at a label that is counted, among so many first ones.
    counted: (Vec<Place>, usize),
    start: Start,
    focus: Focus,
}

/// What all steps from one hub state have in common.
#[derive(Default)]
struct Focus {
    hub: Option<Hub>,
    words: Words,
    /// Each next state of the automaton, with the marks that every step to it meets.
    readings: Vec<(i64, Marks)>,
    /// The packed targets of the moves that have been proposed.
    targets: Vec<u64>,
}

impl<'a> Product<'a> {
    pub(super) fn new(scope: Scope<'a>, meter: &Meter) -> Result<Self, Stop> {
        Product::build(scope, None, meter)
    }

    /// With no crowd, and so many more contributors of each kind in the hub. Fairness cannot count.
    pub(super) fn with_members(
        scope: Scope<'a>,
        members: &[Count],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        Product::build(scope, Some(members), meter)
    }

    /// Whether the state of `process` takes one word at most.
    pub(super) fn fits_in_word(process: &Process) -> bool {
        layout::process_bits(process).is_some()
    }

    fn build(scope: Scope<'a>, members: Option<&[Count]>, meter: &Meter) -> Result<Self, Stop> {
        let program = scope.program;
        let leaders = program.leaders().map(|id| (id, Some(Subject::Leader(id))));
        let bound = scope
            .bound
            .iter()
            .enumerate()
            .map(|(i, binding)| (binding.kind, Some(Subject::Bound(i))));
        let pools = program.kinds().filter(|_| members.is_none()).map(|id| (id, None));
        let pools: Vec<_> = pools.collect();
        let members = program.kinds().zip(members.unwrap_or_default());
        let members = members.flat_map(|(id, &count)| (0..count).map(move |_| (id, None)));
        let cast = leaders.chain(members).chain(bound).chain(pools.iter().copied());
        let roles =
            cast.map(|who| Role::new(program, who, &scope.observed, scope.reductions, meter));
        let roles = roles.collect::<Result<Vec<_>, _>>()?;
        let actors = roles.len() - pools.len();
        let members = program.leaders().count()..actors - scope.bound.len();
        let fairness = program
            .leaders()
            .map(|id| program.process(id).fairness.is_fair())
            .chain(scope.bound.iter().map(|b| b.fairness.is_fair()));
        let fair: Vec<_> = fairness
            .enumerate()
            .filter(|&(_, fair)| fair && scope.counts_fairness)
            .map(|(actor, _)| actor)
            .collect();
        let (states, marks) = scope.automaton.map_or((1, 0), |(automaton, _)| {
            let marks = automaton.marks + 2 * automaton.requests.count_ones();
            (automaton.edges.len(), marks as usize + fair.len())
        });
        if marks > Marks::BITS as usize {
            return Err(Stop::limit(format!(
                "the formula and the fair processes need more than {} marks",
                Marks::BITS
            )));
        }
        let mut leaders = vec![0; program.processes.len()];
        program.leaders().enumerate().for_each(|(actor, id)| leaders[id.index()] = actor);
        let layout = Layout::new(&program.shared, &roles[..actors], states);
        let hubs = KeyTable::new(layout.width);
        let steps = Steps::new(roles, layout);
        let mut product = Product {
            scope,
            steps,
            leaders,
            members,
            fair,
            hubs,
            counted: Default::default(),
            start: Start::default(),
            focus: Focus::default(),
        };
        product.start = Start {
            hubs: product.start_hubs(meter)?,
            pools: product.start_pools(meter)?,
            ..Start::default()
        };
        Ok(product)
    }

    fn start_hubs(&mut self, meter: &Meter) -> Result<Vec<Hub>, Stop> {
        let Steps { layout, roles, .. } = &self.steps;
        let (mut cells, mut fields) = (self.scope.program.shared.clone(), layout.shared.clone());
        let mut words = layout.blank();
        for (process, role) in layout.processes.iter().zip(roles) {
            process.point.set(&mut words, role.process.start.0.into());
            cells.extend(role.start_cells());
            fields.extend(&process.cells);
        }
        let hub = |values: Vec<i64>| {
            meter.tick(3 + values.len() / 8)?;
            pack(&fields, &mut words, &values);
            self.hubs.insert(&words, meter).map(Hub::new)
        };
        let hubs = starts(self.scope.sample, &cells).map(hub);
        hubs.collect::<Result<_, _>>().map(distinct)
    }

    fn start_pools(&mut self, meter: &Meter) -> Result<Vec<Pool>, Stop> {
        let mut pools = Vec::new();
        for (index, role) in self.steps.roles.iter().enumerate().skip(self.actors()) {
            let place = |cells: Vec<i64>| {
                meter.tick(6 + cells.len() / 8)?;
                Ok(Place::new(
                    self.steps
                        .places
                        .insert_full((index, Local { point: role.process.start, cells }))
                        .0,
                ))
            };
            let places = starts(self.scope.sample, &role.start_cells())
                .map(place)
                .collect::<Result<_, Stop>>()?;
            pools.push(Pool {
                places: distinct(places),
                least: self.scope.bound.iter().all(|binding| binding.kind != role.id).into(),
            });
        }
        Ok(pools)
    }

    /// The number of processes in the hub. Their roles come first.
    pub(super) fn actors(&self) -> usize {
        self.steps.layout.processes.len()
    }

    pub(super) fn roles(&self) -> &[Role<'a>] {
        &self.steps.roles
    }

    pub(super) fn hub_states(&self) -> usize {
        self.hubs.len()
    }

    pub(super) fn places(&self) -> usize {
        self.steps.places.len()
    }

    /// The role and the state of the members in `place`.
    pub(super) fn member(&self, place: Place) -> (usize, &Local) {
        let (role, local) = &self.steps.places[place.index()];
        (*role, local)
    }

    /// The first step met so far that is not repeatable.
    pub(super) fn unrepeatable(&self) -> Option<Span> {
        self.steps.unrepeatable
    }

    /// For after a search that has met states which may not be reachable.
    pub(super) fn forget_unrepeatable(&mut self) {
        self.steps.unrepeatable = None;
        self.steps.forget();
    }

    /// By role and point, whether the search has looked at the steps from there.
    pub(super) fn visited(&self) -> &[Vec<bool>] {
        &self.steps.visited
    }

    /// Who takes `action`; `None` for idling.
    pub(super) fn mover(&self, action: ActionId) -> Option<Mover> {
        match self.action(action).leg() {
            Some((from, _)) => Some(Mover::Member(from)),
            None => (action.index() < self.actors()).then_some(Mover::Actor(action.index())),
        }
    }

    /// The shared variables, and the state of each process of the hub.
    pub(super) fn unpacked(&self, hub: Hub) -> (Vec<i64>, Vec<Local>) {
        let (words, layout) = (self.hubs.key(hub.index()), &self.steps.layout);
        let (mut shared, mut actors) = (Vec::new(), vec![Local::default(); self.actors()]);
        unpack(&layout.shared, words, &mut shared);
        layout
            .processes
            .iter()
            .zip(&mut actors)
            .for_each(|(process, local)| process.get(words, local));
        (shared, actors)
    }

    #[inline]
    fn focus_on(&mut self, hub: Hub, meter: &Meter) -> Result<(), Stop> {
        if self.focus.hub == Some(hub) {
            return Ok(());
        }
        self.focus.hub = None;
        self.focus.words.clear();
        self.focus.words.extend_from_slice(self.hubs.key(hub.index()));
        self.focus.readings.clear();
        match self.scope.automaton {
            None => self.focus.readings.push((0, 0)),
            Some((automaton, atoms)) => {
                let letter = self.letter(hub, atoms);
                let mut unable = 0;
                for (&actor, mark) in self.fair.iter().zip(automaton.marks..) {
                    let steps = self.steps.of(Mover::Actor(actor), &self.focus.words, meter)?;
                    unable |= Marks::from(steps.outcomes.is_empty()) << mark;
                }
                let edges =
                    &automaton.edges[self.steps.layout.automaton.get(&self.focus.words) as usize];
                meter.tick(1 + atoms.len() + edges.len() / 8)?;
                // Where several edges lead to one state, a run can take them in turn.
                for edge in edges.iter().filter(|edge| edge.reads(letter)) {
                    match self.focus.readings.iter_mut().find(|(to, _)| *to == i64::from(edge.to)) {
                        Some((_, marks)) => *marks |= edge.marks,
                        None => self.focus.readings.push((edge.to.into(), edge.marks | unable)),
                    }
                }
            }
        }
        self.focus.hub = Some(hub);
        Ok(())
    }

    /// Appends the moves of `mover`, or the idle ones, from the hub state in focus. Their targets
    /// are left for [`Product::resolve`].
    #[inline]
    fn propose(
        &mut self,
        mover: Option<Mover>,
        marks: Marks,
        moves: &mut Vec<Move>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let Focus { words, readings, targets, .. } = &mut self.focus;
        let outcomes = match mover {
            Some(mover) => self.steps.of(mover, words, meter)?.outcomes,
            None => 0..1,
        };
        meter.reserve(outcomes.len() * readings.len() * size_of_val(&words[..]))?;
        for outcome in outcomes {
            let step = mover.map(|_| self.steps.outcome(outcome));
            let action =
                step.map_or(ActionId::new(self.steps.layout.processes.len()), |(_, action)| action);
            for &(state, met) in readings.iter() {
                let start = targets.len();
                match step {
                    Some((flips, _)) => {
                        targets.extend(words.iter().zip(flips).map(|(word, flip)| word ^ flip))
                    }
                    None => targets.extend_from_slice(words),
                }
                self.steps.layout.automaton.set(&mut targets[start..], state);
                moves.push(Move { to: Hub::default(), action, marks: met | marks });
            }
        }
        Ok(())
    }

    /// Looks up the targets of the proposed `moves` together, so that their cache misses overlap.
    #[inline]
    fn resolve(&mut self, moves: &mut [Move], meter: &Meter) -> Result<(), Stop> {
        let Focus { hub, words, targets, .. } = &mut self.focus;
        let targets = targets.chunks_exact(words.len());
        let stays = |target: &[u64]| same(target, words);
        targets.clone().filter(|target| !stays(target)).for_each(|target| self.hubs.touch(target));
        for (step, target) in moves.iter_mut().zip(targets) {
            meter.tick(1 + target.len() / 8)?;
            step.to = match hub.filter(|_| stays(target)) {
                Some(hub) => hub,
                None => Hub::new(self.hubs.insert(target, meter)?),
            };
        }
        meter.tick(1)
    }
}

fn starts<'a>(
    sample: Option<&'a Sample>,
    cells: &'a [Cell],
) -> Box<dyn Iterator<Item = Vec<i64>> + 'a> {
    match sample {
        Some(sample) => Box::new(sample.starts(cells)),
        None => Box::new(start_values(cells)),
    }
}

/// Numbers are given in order, so one that is no higher than that before it is a repetition.
fn distinct<T: Copy + Ord>(mut numbers: Vec<T>) -> Vec<T> {
    numbers.dedup_by(|next, highest| next <= highest);
    numbers
}

impl System for Product<'_> {
    fn start(&self) -> &Start {
        &self.start
    }

    #[inline]
    fn hub_moves(&mut self, hub: Hub, moves: &mut Vec<Move>, meter: &Meter) -> Result<(), Stop> {
        self.focus_on(hub, meter)?;
        self.focus.targets.clear();
        let first = moves.len();
        let first_mark = self.scope.automaton.map(|(automaton, _)| automaton.marks as usize);
        if first_mark.is_some() {
            self.propose(None, 0, moves, meter)?;
        }
        for actor in 0..self.actors() {
            let mark =
                first_mark.and_then(|first| Some(first + self.fair.binary_search(&actor).ok()?));
            self.propose(
                Some(Mover::Actor(actor)),
                mark.map_or(0, |mark| 1 << mark),
                moves,
                meter,
            )?;
        }
        self.resolve(&mut moves[first..], meter)
    }

    fn crowd_moves(
        &mut self,
        hub: Hub,
        place: Place,
        moves: &mut Vec<Move>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        if self.roles()[self.member(place).0].is_held {
            return Ok(());
        }
        self.focus_on(hub, meter)?;
        self.focus.targets.clear();
        let first = moves.len();
        self.propose(Some(Mover::Member(place)), 0, moves, meter)?;
        self.resolve(&mut moves[first..], meter)
    }

    #[inline]
    fn action(&self, action: ActionId) -> &Action {
        &self.steps.actions[action.index()]
    }
}

impl MarkedSystem for Product<'_> {
    fn required(&self) -> Marks {
        let marks = self
            .scope
            .automaton
            .map_or(0, |(automaton, _)| automaton.marks + self.fair.len() as u32);
        Marks::MAX.checked_shr(Marks::BITS - marks).unwrap_or(0)
    }

    fn requests(&self) -> Marks {
        self.scope.automaton.map_or(0, |(automaton, _)| automaton.requests)
    }

    fn fair_pool(&self, place: Place) -> Option<usize> {
        let (role, _) = self.member(place);
        self.roles()[role].process.fairness.is_fair().then(|| role - self.actors())
    }
}
