//! Syntax tree to program: resolves names, checks types, expands calls and range loops, and turns
//! statements into automata.

mod actions;
mod calls;
mod constants;
mod control;
mod environment;
mod expressions;
mod growing;
mod instances;
mod names;
mod owners;
mod paths;
mod points;
mod procedures;
mod properties;
mod quantifiers;
mod typed;
mod typer;
mod variables;
mod walk;

use environment::Environment;
use names::Names;
pub(super) use names::RESTING_PREFIX;
pub(super) use properties::ASSERTIONS;
use typer::{Context, Polarity, Typer};

use super::ast::File;
use super::log::{Checked, Log};
use crate::model::Diagnostic;
use crate::model::program::{ProcessId, Program};

/// The greatest depth of an expression or a step in the program, which others walk by recursion.
const MAX_DEPTH: usize = 512;

pub(super) fn lower<'a>(
    file: &'a File<'a>,
    overrides: &[(String, String)],
    log: &'a Log<'a>,
) -> Checked<Program> {
    let mut names = Names::declare(file, log)?;
    let parameters = constants::define(&mut names, file, overrides)?;
    let (shared, locals) = variables::lay_out(&mut names, file)?;
    let top = Environment::default();
    let assumptions = log.all(file.assumptions.iter().map(|assumption| {
        let typer = Typer::new(&names, Context::Assumption, &top);
        Ok((*typer.condition(assumption, Polarity::Mixed)?.expr, assumption.span))
    }));
    let processes = ProcessId::range(file.processes.len()).zip(&file.processes).zip(locals);
    let processes = log
        .all(processes.map(|((id, process), locals)| control::lower(&names, id, process, locals)));
    let properties = properties::lower(&names, &file.properties);
    if file.processes.is_empty() && file.properties.is_empty() {
        let error = Diagnostic::new(format!("{} has nothing to check", log.source().name))
            .help("declare a `leader` or a `contributor`, and a property such as `invariant`");
        return Err(log.error(error));
    }
    names.warn_of_fleeting_labels(&file.properties);
    let enums = file.enums.iter().map(|(_, values)| values.iter().map(|v| v.text.into()).collect());
    let program = Program {
        enums: enums.collect(),
        parameters,
        assumptions: assumptions?,
        wait_sets: file.wait_sets.iter().map(|(name, _)| name.text.into()).collect(),
        shared,
        processes: processes?,
        properties: properties?,
    };
    properties::warn_of_start_conditions(&program, &file.properties, log);
    instances::check(&program, log)?;
    Ok(program)
}

/// Joins the items, of which there is at least one, into a tree of logarithmic depth, in order.
fn balanced<T>(mut items: Vec<T>, mut join: impl FnMut(T, T) -> Checked<T>) -> Checked<T> {
    while items.len() > 1 {
        let mut row = std::mem::take(&mut items).into_iter();
        while let Some(left) = row.next() {
            items.push(match row.next() {
                Some(right) => join(left, right)?,
                None => left,
            });
        }
    }
    Ok(items.remove(0))
}
