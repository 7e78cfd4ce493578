//! The locals of procedures. They are cells of the calling process, which all calls share and each
//! resets as it ends, so that a call needs no step to begin.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::environment::{Bound, Environment};
use super::names::distinct;
use super::typer::{Context, Typer};
use super::variables;
use crate::model::program::{Access, Cell, Expr, Scope, Statement, StatementKind};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast;
use crate::syntax::throng::log::Checked;

pub(super) struct Locals<'a> {
    pub cells: Vec<Cell>,
    /// For a procedure and its local, the cells that it has been given. Its type or its first value
    /// may depend on the arguments, and then there are several ranges.
    given: FxHashMap<(&'a str, &'a str), Vec<Range<usize>>>,
}

impl<'a> Locals<'a> {
    pub(super) fn new(cells: Vec<Cell>) -> Self {
        Locals { cells, given: FxHashMap::default() }
    }

    /// The environment for the body of a call, and the statements that reset its locals.
    pub(super) fn enter(
        &mut self,
        typer: Typer<'_, 'a>,
        procedure: &'a ast::Procedure<'a>,
        arguments: &'a [ast::Expr<'a>],
        span: Span,
    ) -> Checked<(Environment<'a>, Vec<Statement>)> {
        let log = typer.names.log;
        let mut environment =
            typer.call((procedure.name, &procedure.parameters), arguments, span)?;
        distinct(&Vec::from_iter(procedure.locals.iter().map(|local| local.name)), log);
        let mut resets = Vec::new();
        for local in &procedure.locals {
            log.tick(4)?;
            let typer =
                Typer { context: Context::Constant, for_each: None, ..typer.within(&environment) };
            environment = log.in_call(span, || {
                let variable = self.declare(typer, procedure.name.text, local).ok();
                resets.extend(
                    variable.iter().flat_map(|(_, cells)| cells.clone()).map(|at| self.reset(at)),
                );
                typer.bind(local.name, Bound::Local(variable.map(|(variable, _)| variable)))
            });
        }
        typer.names.charge(resets.len(), span)?;
        Ok((environment, resets))
    }

    fn declare(
        &mut self,
        typer: Typer<'_, 'a>,
        procedure: &'a str,
        local: &'a ast::Variable<'a>,
    ) -> Checked<(super::names::Variable, Range<usize>)> {
        if variables::has_any(&local.start) {
            let error = Diagnostic::new("a local of a procedure cannot start at `any`")
                .at(local.name.span, "a call takes no step in which to choose")
                .help(format!(
                    "give it a value, and begin the body with `{} = any`",
                    local.name.text
                ));
            return Err(typer.error(error));
        }
        let given = self.given.entry((procedure, local.name.text)).or_default();
        let number = if given.is_empty() { String::new() } else { format!("#{}", given.len() + 1) };
        let name = format!("{procedure}{number}.{}", local.name.text);
        let mut variable = variables::declare(typer, &name, local, &mut self.cells)?;
        let fresh = variable.first..self.cells.len();
        self.cells[fresh.clone()].iter_mut().for_each(|cell| cell.is_in_procedure = true);
        typer.names.log.tick(given.len() * fresh.len())?;
        let shape = |range: &Range<usize>| {
            let index = |cell: &Cell| cell.name.find('[').map(|at| cell.name[at..].to_owned());
            let cells = self.cells[range.clone()].iter();
            cells.map(move |c| (index(c), c.kind, c.low, c.high, c.start, &c.growing_start))
        };
        let Some(same) = given.iter().find(|earlier| shape(earlier).eq(shape(&fresh))).cloned()
        else {
            given.push(fresh.clone());
            return Ok((variable, fresh));
        };
        self.cells.truncate(fresh.start);
        typer.names.cells.set(typer.names.cells.get() - fresh.len());
        variable.first = same.start;
        Ok((variable, same))
    }

    fn reset(&self, first: usize) -> Statement {
        let access = Access { scope: Scope::Own, first, indices: Vec::new(), owner: None };
        let cell = &self.cells[first];
        Statement::unwritten(match cell.growing_start.as_deref() {
            Some((number, _)) => StatementKind::AssignGrowing(access, number.clone()),
            None => StatementKind::Assign(access, Expr::Constant(*cell.starts().start())),
        })
    }
}
