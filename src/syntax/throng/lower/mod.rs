//! Syntax tree to program: resolves names, checks types, and turns statements into automata.

mod constants;
mod count;
mod expressions;
mod names;
mod points;
mod properties;
mod references;
mod statements;
mod typed;
mod variables;

use names::Names;

use super::ast::File;
use super::log::{Checked, Log};
use crate::model::Diagnostic;
use crate::model::program::{Process, ProcessId, Program};

/// The greatest depth of an expression or a step in the program, which others walk by recursion.
const MAX_DEPTH: usize = 512;

pub(super) fn lower<'a>(
    file: &File<'a>,
    overrides: &[(String, String)],
    log: &'a Log<'a>,
) -> Checked<Program> {
    let mut names = Names::declare(file, log)?;
    constants::define(&mut names, &file.constants, overrides)?;
    let (shared, locals) = variables::lay_out(&mut names, file)?;
    let processes = ProcessId::range(file.processes.len()).zip(&file.processes).zip(locals);
    let processes = log.all(processes.map(|((id, process), locals)| {
        let layout = statements::lower(&mut names, id, process)?;
        let (start, points) = layout.into_points(process, log)?;
        Ok(Process {
            name: process.name.text.into(),
            is_leader: process.is_leader,
            fair: process.fair,
            locals,
            points,
            start,
            labels: names.process(id).labels.keys().map(|&label| label.into()).collect(),
            span: process.span,
        })
    }));
    let properties = properties::lower(&names, &file.properties);
    if file.processes.is_empty() && file.properties.is_empty() {
        let error = Diagnostic::new(format!("{} has nothing to check", log.source().name))
            .help("declare a `leader` or a `contributor`, and a property such as `invariant`");
        return Err(log.error(error));
    }
    let enums = file.enums.iter().map(|(_, values)| values.iter().map(|v| v.text.into()).collect());
    Ok(Program { enums: enums.collect(), shared, processes: processes?, properties: properties? })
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
