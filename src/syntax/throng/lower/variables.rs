//! Flattens the variables to cells, each with its range and its first value.

use super::environment::Environment;
use super::names::{self, Meaning, Names, Variable};
use super::typer::{Context, Typer};
use crate::model::Diagnostic;
use crate::model::program::{Cell, CellKind, ProcessId};
use crate::syntax::throng::ast::{self, Expr, File, Scalar, Value};
use crate::syntax::throng::log::Checked;

/// Over all variables of a model.
const MAX_CELLS: usize = 100_000;
/// Keeps the number of values in any range within `i64`.
const MAX_BOUND: i64 = 1_000_000_000_000_000_000;

/// The shared cells, and the local cells of each process.
pub(super) fn lay_out<'a>(
    names: &mut Names<'a>,
    file: &'a File<'a>,
) -> Checked<(Vec<Cell>, Vec<Vec<Cell>>)> {
    let (mut shared, top) = (Vec::new(), Environment::default());
    for declaration in &file.shared {
        names.log.tick(4)?;
        let typer = Typer::new(names, Context::Constant, &top);
        let variable = declare(typer, declaration.name.text, declaration, &mut shared);
        names::define(&mut names.globals, declaration.name, Meaning::Shared(variable.ok()));
    }
    let mut locals = Vec::new();
    for (id, process) in ProcessId::range(file.processes.len()).zip(&file.processes) {
        let mut cells = Vec::new();
        for declaration in &process.locals {
            names.log.tick(4)?;
            let typer = Typer { own: Some(id), ..Typer::new(names, Context::Constant, &top) };
            let variable = declare(typer, declaration.name.text, declaration, &mut cells);
            names::define(&mut names.processes[id.index()].locals, declaration.name, variable.ok());
        }
        locals.push(cells);
    }
    Ok((shared, locals))
}

/// Adds the cells of a variable to its scope, under `name`.
pub(super) fn declare<'a>(
    typer: Typer<'_, 'a>,
    name: &str,
    declaration: &'a ast::Variable<'a>,
    cells: &mut Vec<Cell>,
) -> Checked<Variable> {
    let (names, mut builder) = (typer.names, Builder { typer, cells });
    let lengths = names.log.all(declaration.lengths.iter().map(|length| builder.length(length)));
    let (kind, low, high) = builder.scalar(&declaration.element)?;
    let variable = Variable { first: builder.cells.len(), lengths: lengths?, kind, low, high };
    let size = variable.lengths.iter().fold(1, |size: usize, &n| size.saturating_mul(n));
    let refuse = |message: String, label, help| {
        Err(names.log.error(Diagnostic::new(message).at(declaration.name.span, label).help(help)))
    };
    let is_contributor = typer.own.is_some_and(|own| !names.process(own).is_leader);
    match kind {
        _ if size > MAX_CELLS - names.cells.get() => refuse(
            format!("the model has more than {MAX_CELLS} cells"),
            "this variable passes the limit",
            "each scalar variable and each element of an array is a cell",
        ),
        CellKind::Growing if is_contributor => refuse(
            "a contributor's local cannot grow".into(),
            "each of any number of contributors has one",
            "give it a range, or keep only the outcome of a comparison, as in `last = refs == 0`; \
             if one contributor at a time uses it, make it `shared`",
        ),
        CellKind::Ref(_) if is_contributor => refuse(
            "a contributor's local cannot be a reference".into(),
            "each of any number of contributors has one",
            "keep the outcome of a comparison, as in `mine = owner == self`, or mark the other \
             contributor with a flag; if one at a time uses it, make it `shared`",
        ),
        CellKind::Growing if has_any(&declaration.start) => refuse(
            "a number that grows cannot start at `any`".into(),
            "",
            "declare `param START` and start it there",
        ),
        _ => {
            names.cells.set(names.cells.get() + size);
            // A wrong first value is reported, and leaves the type fit for checking its uses.
            let _ = builder.fill(name, &variable, &variable.lengths, &declaration.start);
            Ok(variable)
        }
    }
}

pub(super) fn has_any(value: &Value) -> bool {
    match value {
        Value::Any => true,
        Value::Constant(_) => false,
        Value::List(items, _) => items.iter().any(has_any),
    }
}

/// Adds cells to one scope.
struct Builder<'b, 'a> {
    typer: Typer<'b, 'a>,
    cells: &'b mut Vec<Cell>,
}

impl<'a> Builder<'_, 'a> {
    fn length(&self, length: &'a Expr<'a>) -> Checked<usize> {
        match self.typer.constant(length, CellKind::Int)? {
            value @ 1.. => Ok(usize::try_from(value).unwrap_or(usize::MAX)),
            value => {
                let error = Diagnostic::new("an array needs at least one cell");
                Err(self.typer.names.log.error(error.at(length.span, format!("this is {value}"))))
            }
        }
    }

    fn scalar(&self, scalar: &'a Scalar<'a>) -> Checked<(CellKind, i64, i64)> {
        let names = self.typer.names;
        let error = match scalar {
            Scalar::Bool => return Ok((CellKind::Bool, 0, 1)),
            Scalar::Ref(kind) => return Ok((CellKind::Ref(self.typer.kind(*kind)?), 0, i64::MAX)),
            Scalar::Named(name) => {
                match (names.global(*name), name.text) {
                    (Some(&Meaning::Enum { index, size }), _) => {
                        return Ok((CellKind::Enum(index), 0, size as i64 - 1));
                    }
                    (None, "nat") => return Ok((CellKind::Growing, 0, i64::MAX)),
                    (None, "int") => return Ok((CellKind::Growing, i64::MIN, i64::MAX)),
                    _ => {}
                }
                let enums = names.matching(|meaning| matches!(meaning, Meaning::Enum { .. }));
                let error = names.not_a("type", *name, enums.chain(["bool", "nat", "int"]));
                match names.global(*name) {
                    Some(Meaning::Process(_)) => error.help(format!("write `ref {}`", name.text)),
                    _ => error,
                }
            }
            Scalar::Range(first, last) => {
                let [low, high] = [first, last].map(|end| self.typer.constant(end, CellKind::Int));
                let (low, high, span) = (low?, high?, first.span.to(last.span));
                if low > high {
                    Diagnostic::new(format!("the range {low}..{high} is empty"))
                        .at(span, "both ends are included, and the lower comes first")
                } else if low < -MAX_BOUND || high > MAX_BOUND {
                    Diagnostic::new("this range is too large")
                        .at(span, format!("its ends must lie within ±{MAX_BOUND}"))
                        .help("for a number with no bound, write `nat` or `int`")
                } else {
                    return Ok((CellKind::Int, low, high));
                }
            }
        };
        Err(names.log.error(error))
    }

    /// Adds the part of `variable` that is called `name` and has `lengths` left.
    fn fill(
        &mut self,
        name: &str,
        variable: &Variable,
        lengths: &[usize],
        value: &'a Value<'a>,
    ) -> Checked<()> {
        let log = self.typer.names.log;
        let mut cell =
            Cell::finite(String::new(), variable.kind, (variable.low, variable.high), None);
        match (value, lengths) {
            (Value::Any, _) => {}
            (Value::Constant(number), _) if variable.kind == CellKind::Growing => {
                let typer = Typer { context: Context::Assumption, ..self.typer };
                cell.start = Some(0);
                cell.growing_start =
                    Some(Box::new((typer.whole(typer.number(number)?)?, number.span)));
            }
            (Value::Constant(constant), _) => cell.start = Some(self.start(variable, constant)?),
            (Value::List(items, _), [length, inner @ ..]) if items.len() == *length => {
                let part = |(at, item)| self.fill(&format!("{name}[{at}]"), variable, inner, item);
                return log.all(items.iter().enumerate().map(part)).map(drop);
            }
            (Value::List(items, span), _) => {
                let message = match lengths.first() {
                    Some(length) => format!("`{name}` has length {length}"),
                    None => format!("`{name}` is not an array"),
                };
                let label = format!("but this is a list of {}", items.len());
                return Err(log.error(Diagnostic::new(message).at(*span, label)));
            }
        }
        self.repeat(name, &cell, lengths)
    }

    fn repeat(&mut self, name: &str, cell: &Cell, lengths: &[usize]) -> Checked<()> {
        self.typer.names.log.tick(4)?;
        let Some((&length, inner)) = lengths.split_first() else {
            self.cells.push(Cell { name: name.into(), ..cell.clone() });
            return Ok(());
        };
        (0..length).try_for_each(|at| self.repeat(&format!("{name}[{at}]"), cell, inner))
    }

    fn start(
        &self,
        &Variable { kind, low, high, .. }: &Variable,
        value: &'a Expr<'a>,
    ) -> Checked<i64> {
        let start = self.typer.constant(value, kind)?;
        if (low..=high).contains(&start) {
            return Ok(start);
        }
        let error = Diagnostic::new(format!("{start} is outside the range {low}..{high}"));
        Err(self.typer.names.log.error(error.at(value.span, "the first value must fit the type")))
    }
}
