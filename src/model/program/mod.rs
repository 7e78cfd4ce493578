//! A `.throng` model after type checking: variables flattened to cells, and each process an
//! automaton whose transitions are small atomic programs.

mod expression;
mod property;
mod step;
pub(crate) mod usage;

pub(crate) use expression::{Access, BinaryOp, Expr, Fault, Index, Scope, Subject, View};
pub(crate) use property::{Binding, Claim, Formula, Property};
pub(crate) use step::{Effects, Statement};

use super::{Datum, Span, typed_index};

typed_index! {
    /// A leader, or a kind of contributor.
    ProcessId,
    /// A place at which the control of a process can stand between two steps.
    PointId,
    /// A label of the process in whose context it is used.
    LabelId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    /// The names of the values of each enum.
    pub enums: Vec<Vec<String>>,
    pub shared: Vec<Cell>,
    pub processes: Vec<Process>,
    /// In the order of the file, then `assertions`.
    pub properties: Vec<Property>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellKind {
    /// 0 is false, 1 is true.
    Bool,
    Int,
    /// An index into [`Program::enums`]; the cell holds the position of the value.
    Enum(usize),
}

/// A scalar variable, or one cell of an array.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    /// `x`, or `a[1][0]`.
    pub name: String,
    pub kind: CellKind,
    /// Both ends are included.
    pub low: i64,
    pub high: i64,
    /// `None` for `any`.
    pub start: Option<i64>,
}

impl Cell {
    pub(crate) fn starts(&self) -> std::ops::RangeInclusive<i64> {
        self.start.map_or(self.low..=self.high, |start| start..=start)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Process {
    pub name: String,
    pub is_leader: bool,
    pub fair: bool,
    pub locals: Vec<Cell>,
    pub points: Vec<Point>,
    pub start: PointId,
    /// The names of the labels, `end` among them.
    pub labels: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Point {
    /// Unique in its process, and unchanged when the file is reformatted.
    pub name: String,
    /// The labels that a process standing here is at.
    pub labels: Vec<LabelId>,
    /// At `end`, or at a label whose name starts with `end_`.
    pub resting: bool,
    /// More than one only at an `either`. The first step of a branch that a loop or a `goto` also
    /// leads to stands at two points, with one span.
    pub transitions: Vec<Transition>,
}

/// One step of a process. Every path through `body` ends in a [`Statement::Jump`].
#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub body: Vec<Statement>,
    /// The statement; for an `if` or a `while`, its keyword and condition.
    pub span: Span,
}

impl Process {
    pub(crate) fn point(&self, point: PointId) -> &Point {
        &self.points[point.index()]
    }

    pub(crate) fn is_at(&self, point: PointId, label: LabelId) -> bool {
        self.point(point).labels.contains(&label)
    }
}

impl Program {
    pub(crate) fn process(&self, process: ProcessId) -> &Process {
        &self.processes[process.index()]
    }

    pub(crate) fn leaders(&self) -> impl Iterator<Item = ProcessId> + '_ {
        ProcessId::range(self.processes.len()).filter(|&id| self.process(id).is_leader)
    }

    /// The kinds of contributor.
    pub(crate) fn kinds(&self) -> impl Iterator<Item = ProcessId> + '_ {
        ProcessId::range(self.processes.len()).filter(|&id| !self.process(id).is_leader)
    }

    /// A cell's value as the user would write it.
    pub(crate) fn datum(&self, cell: &Cell, value: i64) -> Datum {
        match cell.kind {
            CellKind::Bool => Datum::Bool(value != 0),
            CellKind::Int => Datum::Int(value),
            CellKind::Enum(index) => Datum::Name(self.enums[index][value as usize].clone()),
        }
    }
}

/// Every way of starting `cells`, one after another.
pub(crate) fn start_values(cells: &[Cell]) -> impl Iterator<Item = Vec<i64>> + '_ {
    let first = cells.iter().map(|cell| *cell.starts().start()).collect();
    std::iter::successors(Some(first), move |values: &Vec<i64>| {
        let mut next = values.clone();
        for (value, cell) in next.iter_mut().zip(cells).rev() {
            if *value < *cell.starts().end() {
                *value += 1;
                return Some(next);
            }
            *value = *cell.starts().start();
        }
        None
    })
}
