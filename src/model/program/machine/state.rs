//! A state in which some processes are told apart, and the others are counted.

use smallvec::SmallVec;

use super::Number;
use crate::model::program::{Cell, CellKind, Point, PointId, ProcessId, Program};

/// All that belongs to one process.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Local {
    pub process: ProcessId,
    pub point: PointId,
    pub values: SmallVec<[i64; 6]>,
}

impl Clone for Local {
    #[inline]
    fn clone(&self) -> Self {
        Local { values: SmallVec::from_slice(&self.values), ..*self }
    }
}

impl Local {
    /// A process at its start, with the least value for each `any`.
    pub(crate) fn start(program: &Program, id: ProcessId) -> Self {
        let process = program.process(id);
        Local { process: id, point: process.start, values: least_start(&process.locals).collect() }
    }

    pub(crate) fn point<'a>(&self, program: &'a Program) -> &'a Point {
        program.process(self.process).point(self.point)
    }
}

fn least_start(cells: &[Cell]) -> impl Iterator<Item = i64> {
    cells.iter().map(|cell| *cell.starts().start())
}

/// Contributors in one local state that nothing tells apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Group {
    pub local: Local,
    pub count: Number,
}

/// A position in [`State::named`] or in [`State::crowd`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Class {
    Named(usize),
    Group(usize),
}

/// A growing cell holds a [`Number`], and a reference 1 more than a position in `named`.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    /// For each process, how many there are of it.
    pub sizes: Vec<Number>,
    pub parameters: Vec<Number>,
    pub shared: Vec<i64>,
    /// The leaders, and then single contributors.
    pub named: Vec<Local>,
    /// The positions in `named` of those that the property binds.
    pub bound: Vec<usize>,
    pub crowd: Vec<Group>,
}

impl Clone for State {
    fn clone(&self) -> Self {
        let mut copy = State::default();
        copy.clone_from(self);
        copy
    }

    /// Keeps the buffers, as this runs for each way through each step.
    fn clone_from(&mut self, source: &Self) {
        self.sizes.clone_from(&source.sizes);
        self.parameters.clone_from(&source.parameters);
        self.shared.clone_from(&source.shared);
        self.named.clone_from(&source.named);
        self.bound.clone_from(&source.bound);
        self.crowd.clone_from(&source.crowd);
    }
}

impl State {
    /// The shared cells and the leaders at their start, with the least value for each `any` and
    /// no value yet in growing cells.
    pub(crate) fn blank(program: &Program, sizes: Vec<Number>, parameters: Vec<Number>) -> Self {
        let named = program.leaders().map(|leader| Local::start(program, leader)).collect();
        let shared = least_start(&program.shared).collect();
        State { sizes, parameters, shared, named, ..State::default() }
    }

    pub(crate) fn classes(&self) -> impl Iterator<Item = Class> + use<> {
        (0..self.named.len()).map(Class::Named).chain((0..self.crowd.len()).map(Class::Group))
    }

    pub(crate) fn local(&self, class: Class) -> &Local {
        match class {
            Class::Named(position) => &self.named[position],
            Class::Group(group) => &self.crowd[group].local,
        }
    }

    pub(crate) fn local_mut(&mut self, class: Class) -> &mut Local {
        match class {
            Class::Named(position) => &mut self.named[position],
            Class::Group(group) => &mut self.crowd[group].local,
        }
    }

    /// A cell of the leaders and the shared memory; see [`Program::hub_cells`].
    pub(crate) fn hub_cell(&self, (leader, cell): (Option<usize>, usize)) -> i64 {
        leader.map_or_else(|| self.shared[cell], |leader| self.named[leader].values[cell])
    }

    pub(crate) fn hub_cell_mut(&mut self, (leader, cell): (Option<usize>, usize)) -> &mut i64 {
        match leader {
            Some(leader) => &mut self.named[leader].values[cell],
            None => &mut self.shared[cell],
        }
    }

    /// What it costs to copy.
    pub(super) fn size(&self) -> usize {
        let width = self.named.first().map_or(0, |local| local.values.len());
        self.shared.len() / 8 + width / 8 + 2 * (self.named.len() + self.crowd.len())
    }
}

impl Program {
    /// The shared cells and those of the leaders, each with its leader's position and its own.
    pub(crate) fn hub_cells(&self) -> impl Iterator<Item = ((Option<usize>, usize), &Cell)> {
        let leaders = self.leaders().enumerate();
        let scopes = leaders.map(|(seat, leader)| (Some(seat), &self.process(leader).locals));
        std::iter::once((None, &self.shared)).chain(scopes).flat_map(|(leader, cells)| {
            cells.iter().enumerate().map(move |(index, cell)| ((leader, index), cell))
        })
    }

    /// The name of one of the [`Program::hub_cells`] outside its process.
    pub(crate) fn hub_cell_name(&self, (leader, cell): (Option<usize>, usize)) -> String {
        match leader.and_then(|seat| self.leaders().nth(seat)).map(|leader| self.process(leader)) {
            Some(leader) => format!("{}.{}", leader.name, leader.locals[cell].name),
            None => self.shared[cell].name.clone(),
        }
    }

    /// Where the `nat`s and `int`s are.
    pub(crate) fn counters(&self) -> Vec<(Option<usize>, usize)> {
        self.hub_cells()
            .filter(|(_, cell)| cell.kind == CellKind::Growing)
            .map(|(at, _)| at)
            .collect()
    }

    pub(crate) fn references(&self) -> Vec<(Option<usize>, usize)> {
        let cells = self.hub_cells().filter(|(_, cell)| matches!(cell.kind, CellKind::Ref(_)));
        cells.map(|(at, _)| at).collect()
    }
}
