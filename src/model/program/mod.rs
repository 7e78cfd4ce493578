//! A `.throng` model after type checking: variables flattened to cells, and each process an
//! automaton whose transitions are small atomic programs.

mod crowd;
mod dead_locals;
pub(crate) mod description;
mod expression;
pub(crate) mod instances;
pub(crate) mod machine;
mod observation;
mod property;
pub(crate) mod reduction;
pub(crate) mod space;
pub(crate) mod state_table;
mod step;
pub(crate) mod unfolding;
pub(crate) mod usage;

pub(crate) use crowd::{CrowdExpr, Growing, Members};
pub(crate) use dead_locals::DeadLocals;
pub(crate) use expression::{Access, BinaryOp, Expr, Fault, Index, Scope, Subject, View};
pub(crate) use property::{Binding, Claim, Formula, Property};
pub(crate) use step::{Effects, Statement, StatementKind};

use super::{Datum, Span, typed_index};

typed_index! {
    /// A leader, or a kind of contributor.
    ProcessId,
    /// A place at which the control of a process can stand between two steps.
    PointId,
    /// A label of the process in whose context it is used.
    LabelId,
    /// An index into [`Program::wait_sets`].
    WaitSetId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    /// The names of the values of each enum.
    pub enums: Vec<Vec<String>>,
    pub parameters: Vec<Parameter>,
    /// Only sizes and parameters that make all of these true count.
    pub assumptions: Vec<(Expr, Span)>,
    pub wait_sets: Vec<String>,
    pub shared: Vec<Cell>,
    pub processes: Vec<Process>,
    /// In the order of the file, then `assertions`.
    pub properties: Vec<Property>,
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    /// The value that `--set` gave it.
    pub fixed: Option<i64>,
}

/// Ordered by strength.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Fairness {
    #[default]
    None,
    Weak,
    Strong,
}

impl Fairness {
    pub(crate) fn is_fair(self) -> bool {
        self != Fairness::None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellKind {
    /// 0 is false, 1 is true.
    Bool,
    Int,
    /// An index into [`Program::enums`]; the cell holds the position of the value.
    Enum(usize),
    /// A `nat` if the cell's low end is 0, and otherwise an `int`.
    Growing,
    /// 0 is `none`. Any other value names a contributor of the kind, by a number of the state's own.
    Ref(ProcessId),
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
    /// The first value of a growing cell, and where that is written. It replaces `start`.
    pub growing_start: Option<Box<(Growing, Span)>>,
    /// A local of a procedure, named `procedure.local`. Between calls it has its first value.
    pub is_in_procedure: bool,
}

impl Cell {
    pub(crate) fn finite(
        name: String,
        kind: CellKind,
        range: (i64, i64),
        start: Option<i64>,
    ) -> Self {
        let (low, high) = range;
        Cell { name, kind, low, high, start, growing_start: None, is_in_procedure: false }
    }

    pub(crate) fn starts(&self) -> std::ops::RangeInclusive<i64> {
        self.start.map_or(self.low..=self.high, |start| start..=start)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Process {
    pub name: String,
    pub is_leader: bool,
    pub fairness: Fairness,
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
    /// Set where a process sleeps. To wait is to jump to such a point.
    pub sleep: Option<Sleep>,
    /// Only a test that the constants decide keeps control from coming here.
    pub is_switched_off: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sleep {
    pub set: WaitSetId,
    /// Where being woken puts the process. That point has the same labels, and one step onward.
    pub woken: PointId,
}

/// One step of a process. Every path through `body` ends in a [`StatementKind::Jump`].
#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub body: Vec<Statement>,
    /// The statement; for an `if` or a `while`, its keyword and condition.
    pub span: Span,
    /// The calls that lead to the statement, outermost first.
    pub calls: Vec<Span>,
    /// It can happen, but neither fairness nor `deadlock_free` counts on it.
    pub is_maybe: bool,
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

    pub(crate) fn transitions(&self) -> impl Iterator<Item = &Transition> {
        let points = self.processes.iter().flat_map(|process| &process.points);
        points.flat_map(|point| &point.transitions)
    }

    /// A cell's value as the user would write it. A reference holds its contributor's number.
    pub(crate) fn datum(&self, cell: &Cell, value: i64) -> Datum {
        match cell.kind {
            CellKind::Bool => Datum::Bool(value != 0),
            CellKind::Int | CellKind::Growing => Datum::Int(value),
            CellKind::Ref(_) if value == 0 => Datum::Name("none".into()),
            CellKind::Ref(kind) => Datum::Name(format!("{}[{value}]", self.process(kind).name)),
            CellKind::Enum(index) => Datum::Name(self.enums[index][value as usize].clone()),
        }
    }

    /// The inverse of [`Program::datum`]; `None` if `datum` is no value of `cell`.
    pub(crate) fn value(&self, cell: &Cell, datum: &Datum) -> Option<i64> {
        let value = match (cell.kind, datum) {
            (CellKind::Bool, Datum::Bool(value)) => (*value).into(),
            (CellKind::Int | CellKind::Growing, Datum::Int(value)) => *value,
            (CellKind::Enum(index), Datum::Name(name)) => {
                self.enums[index].iter().position(|other| other == name)? as i64
            }
            (CellKind::Ref(_), Datum::Name(name)) if name == "none" => 0,
            (CellKind::Ref(kind), Datum::Name(name)) => {
                let number = name.strip_prefix(&self.process(kind).name)?.strip_prefix('[')?;
                number.strip_suffix(']')?.parse().ok().filter(|&number| number > 0)?
            }
            _ => return None,
        };
        (cell.low..=cell.high).contains(&value).then_some(value)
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
