//! One instance of a `.throng` model, in which every cell has a finite range and a known start.

use crate::budget::{Budget, Meter};
use crate::model::Diagnostic;
use crate::model::program::machine::{Exact, Machine};
use crate::model::program::{Cell, CellKind, Program};

/// A `nat` or an `int` stays within this, so that sums and multiples of a few fit in 32 bits.
pub(super) const LARGEST_COUNTER: i64 = 1_000_000;

pub(super) struct Instance {
    /// By process.
    pub sizes: Vec<i64>,
    pub parameters: Vec<i64>,
    pub shared: Vec<Cell>,
    pub locals: Vec<Vec<Cell>>,
}

impl Instance {
    /// `sizes` has one number for each kind.
    pub(super) fn new(program: &Program, sizes: &[u64]) -> Result<Instance, Diagnostic> {
        let free = program.parameters.iter().filter(|parameter| parameter.fixed.is_none());
        let options: Vec<_> = free.map(|parameter| format!("--set {}=N", parameter.name)).collect();
        if !options.is_empty() {
            return Err(Diagnostic::new("Promela needs a fixed value for each `param`")
                .help(format!("pass `{}`", options.join(" "))));
        }
        let fixed = program.parameters.iter().filter_map(|parameter| parameter.fixed);
        let constants: Vec<_> = sizes.iter().map(|size| size.cast_signed()).chain(fixed).collect();
        let (budget, mut machine) = (Budget::new(), Machine::new(program, Exact::default()));
        machine.rewind();
        let way = machine.next_instance(&program.blank(&constants, 1), &Meter::new(&budget));
        let instance = program.describe_instance(&constants);
        match way {
            Ok(Some(Ok(()))) => {}
            Ok(Some(Err((fault, span)))) => {
                return Err(Diagnostic::new(format!("with {instance}, {fault}")).at(span, ""));
            }
            Ok(None) => {
                let mut error =
                    Diagnostic::new(format!("{instance} does not meet the model's `assume`"));
                error
                    .labels
                    .extend(program.assumptions.iter().map(|&(_, span)| (span, String::new())));
                return Err(error);
            }
            Err(stop) => return Err(Diagnostic::new(format!("with {instance}, {stop}"))),
        }
        let start = machine.after;
        let bounded = |cells: &[Cell], values: &[i64]| {
            let bound = |(index, cell): (usize, &Cell)| match cell.kind {
                CellKind::Ref(kind) => Ok(Cell { high: start.sizes[kind.index()], ..cell.clone() }),
                CellKind::Growing => counter(cell, values[index]),
                _ => Ok(cell.clone()),
            };
            cells.iter().enumerate().map(bound).collect::<Result<Vec<_>, _>>()
        };
        let mut leaders = start.named.iter();
        let locals = program.processes.iter().map(|process| {
            let leader = process.is_leader.then(|| leaders.next()).flatten();
            bounded(&process.locals, leader.map_or(&[], |leader| &leader.values))
        });
        Ok(Instance {
            locals: locals.collect::<Result<_, _>>()?,
            shared: bounded(&program.shared, &start.shared)?,
            sizes: start.sizes.clone(),
            parameters: start.parameters.clone(),
        })
    }
}

fn counter(cell: &Cell, start: i64) -> Result<Cell, Diagnostic> {
    let range = (cell.low.max(-LARGEST_COUNTER), LARGEST_COUNTER);
    if !(range.0..=range.1).contains(&start) {
        return Err(Diagnostic::new(format!("`{}` starts too far from 0 for Spin", cell.name))
            .help(format!("a `nat` or an `int` is exported with values up to {LARGEST_COUNTER}")));
    }
    Ok(Cell::finite(cell.name.clone(), cell.kind, range, Some(start)))
}
