//! Works out the constants, each after those that it uses, and applies `--set`.

use rustc_hash::FxHashMap;

use super::expressions::{Context, Typer};
use super::names::{self, Meaning, Names};
use crate::model::Diagnostic;
use crate::model::program::CellKind;
use crate::syntax::diagnostics::suggest;
use crate::syntax::throng::ast::{Expr, ExprKind, Name};
use crate::syntax::throng::log::Checked;

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Open,
    Done,
}

pub(super) fn define<'a>(
    names: &mut Names<'a>,
    constants: &[(Name<'a>, Expr<'a>)],
    overrides: &[(String, String)],
) -> Checked<()> {
    let log = names.log;
    let index_of: FxHashMap<_, _> =
        (0..constants.len()).map(|i| (constants[i].0.text, i)).collect();
    for (name, _) in overrides.iter().filter(|(name, _)| !index_of.contains_key(name.as_str())) {
        let error = Diagnostic::new(format!("`--set`: the model has no constant `{name}`"));
        log.error(suggest(error, name, constants.iter().map(|(name, _)| name.text)));
    }
    let mut progress = vec![Progress::Waiting; constants.len()];
    // A constant, and the names in its definition that are still to be looked at.
    let open = |index: usize| (index, mentions(&constants[index].1));
    for root in 0..constants.len() {
        let mut path = Vec::from_iter((progress[root] == Progress::Waiting).then(|| open(root)));
        while let Some((index, pending)) = path.last_mut() {
            log.tick(4)?;
            let (name, definition) = &constants[*index];
            progress[*index] = Progress::Open;
            let Some(used) = pending.pop() else {
                let given = overrides.iter().rev().find(|(given, _)| given == name.text);
                let value = evaluate(names, *name, definition, given.map(|(_, text)| text.trim()));
                names::define(&mut names.globals, *name, Meaning::Constant(value.ok()));
                progress[*index] = Progress::Done;
                path.pop();
                continue;
            };
            match index_of.get(used.text).map(|&next| (next, progress[next])) {
                Some((next, Progress::Waiting)) => path.push(open(next)),
                Some((next, Progress::Open)) => {
                    let message = format!("the constant `{}` depends on itself", used.text);
                    let error = Diagnostic::new(message).at(used.span, "its value is needed here");
                    log.error(error.at(constants[next].0.span, "while working this out"));
                }
                _ => {}
            }
        }
    }
    Ok(())
}

fn mentions<'a>(definition: &Expr<'a>) -> Vec<Name<'a>> {
    let (mut found, mut pending) = (Vec::new(), vec![definition]);
    while let Some(expr) = pending.pop() {
        if let ExprKind::Place(place) = &*expr.kind {
            found.push(place.name);
        }
        pending.extend(expr.kind.operands());
    }
    found
}

fn evaluate(
    names: &Names,
    name: Name,
    definition: &Expr,
    given: Option<&str>,
) -> Checked<(CellKind, i64)> {
    let typer = Typer::new(names, Context::Constant);
    let kind = typer.any_type(definition)?.kind;
    let value = match (kind, given) {
        (CellKind::Enum(_), _) => {
            let error = Diagnostic::new("a constant is an integer or a Boolean")
                .at(definition.span, format!("this is {}", names.describe(kind)));
            return Err(names.log.error(error));
        }
        (_, None) => return Ok((kind, typer.constant(definition, kind)?)),
        (CellKind::Bool, Some(text)) => text.parse::<bool>().ok().map(i64::from),
        (CellKind::Int, Some(text)) => text.parse().ok().filter(|&value| value != i64::MIN),
    };
    value.map(|value| (kind, value)).ok_or_else(|| {
        let (Name { text, span }, given) = (name, given.unwrap_or_default());
        let wanted = if kind == CellKind::Bool { "`true` or `false`" } else { "a 64-bit integer" };
        let error = Diagnostic::new(format!("`--set {text}={given}`: expected {wanted}"));
        names.log.error(error.at(span, format!("this is {}", names.describe(kind))))
    })
}
