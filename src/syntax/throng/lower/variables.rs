//! Flattens the variables to cells, each with its range and its first value.

use super::expressions::{Context, Typer};
use super::names::{self, Meaning, Names, Variable};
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
    file: &File<'a>,
) -> Checked<(Vec<Cell>, Vec<Vec<Cell>>)> {
    let mut shared = Vec::new();
    for declaration in &file.shared {
        names.log.tick(4)?;
        let typer = Typer::new(names, Context::Constant);
        let variable = Builder { typer, cells: &mut shared, elsewhere: 0 }.add(declaration);
        names::define(&mut names.globals, declaration.name, Meaning::Shared(variable.ok()));
    }
    let mut elsewhere = shared.len();
    let mut locals = Vec::new();
    for (id, process) in ProcessId::range(file.processes.len()).zip(&file.processes) {
        let mut cells = Vec::new();
        for declaration in &process.locals {
            names.log.tick(4)?;
            let typer = Typer { own: Some(id), ..Typer::new(names, Context::Constant) };
            let variable = Builder { typer, cells: &mut cells, elsewhere }.add(declaration);
            names::define(&mut names.processes[id.index()].locals, declaration.name, variable.ok());
        }
        elsewhere += cells.len();
        locals.push(cells);
    }
    Ok((shared, locals))
}

/// Adds cells to one scope.
struct Builder<'b, 'a> {
    typer: Typer<'b, 'a>,
    cells: &'b mut Vec<Cell>,
    /// The number of cells in other scopes.
    elsewhere: usize,
}

impl Builder<'_, '_> {
    fn add(&mut self, declaration: &ast::Variable) -> Checked<Variable> {
        let log = self.typer.names.log;
        let lengths = log.all(declaration.lengths.iter().map(|length| self.length(length)));
        let (kind, low, high) = self.scalar(&declaration.element)?;
        let variable = Variable { first: self.cells.len(), lengths: lengths?, kind, low, high };
        let size = variable.lengths.iter().fold(1, |size: usize, &n| size.saturating_mul(n));
        if size > MAX_CELLS - self.elsewhere - self.cells.len() {
            let error = Diagnostic::new(format!("the model has more than {MAX_CELLS} cells"))
                .at(declaration.name.span, "this variable passes the limit")
                .help("each scalar variable and each element of an array is a cell");
            return Err(log.error(error));
        }
        // A wrong first value is reported, and leaves the type fit for checking its uses.
        let _ = self.fill(declaration.name.text, &variable, &variable.lengths, &declaration.start);
        Ok(variable)
    }

    fn length(&self, length: &Expr) -> Checked<usize> {
        match self.typer.constant(length, CellKind::Int)? {
            value @ 1.. => Ok(usize::try_from(value).unwrap_or(usize::MAX)),
            value => {
                let error = Diagnostic::new("an array needs at least one cell");
                Err(self.typer.names.log.error(error.at(length.span, format!("this is {value}"))))
            }
        }
    }

    fn scalar(&self, scalar: &Scalar) -> Checked<(CellKind, i64, i64)> {
        let names = self.typer.names;
        let error = match scalar {
            Scalar::Bool => return Ok((CellKind::Bool, 0, 1)),
            Scalar::Enum(name) => {
                if let Some(&Meaning::Enum { index, size }) = names.global(*name) {
                    return Ok((CellKind::Enum(index), 0, size as i64 - 1));
                }
                let enums = names.matching(|meaning| matches!(meaning, Meaning::Enum { .. }));
                names.not_a("type", *name, enums.chain(["bool"]))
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
        value: &Value,
    ) -> Checked<()> {
        let log = self.typer.names.log;
        let start = match (value, lengths) {
            (Value::Any, _) => None,
            (Value::Constant(constant), _) => Some(self.start(variable, constant)?),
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
        };
        self.repeat(name, variable, lengths, start)
    }

    fn repeat(
        &mut self,
        name: &str,
        variable: &Variable,
        lengths: &[usize],
        start: Option<i64>,
    ) -> Checked<()> {
        self.typer.names.log.tick(4)?;
        let Some((&length, inner)) = lengths.split_first() else {
            let Variable { kind, low, high, .. } = *variable;
            self.cells.push(Cell { name: name.into(), kind, low, high, start });
            return Ok(());
        };
        (0..length).try_for_each(|at| self.repeat(&format!("{name}[{at}]"), variable, inner, start))
    }

    fn start(&self, &Variable { kind, low, high, .. }: &Variable, value: &Expr) -> Checked<i64> {
        let start = self.typer.constant(value, kind)?;
        if (low..=high).contains(&start) {
            return Ok(start);
        }
        let error = Diagnostic::new(format!("{start} is outside the range {low}..{high}"));
        Err(self.typer.names.log.error(error.at(value.span, "the first value must fit the type")))
    }
}
