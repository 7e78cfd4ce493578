//! Works out the constants, each after those that it uses, and applies `--set`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::environment::Environment;
use super::names::{self, Meaning, Names};
use super::typer::{Context, Typer};
use crate::model::Diagnostic;
use crate::model::program::{CellKind, Parameter};
use crate::syntax::diagnostics::suggest;
use crate::syntax::throng::ast::{Expr, ExprKind, File, Name};
use crate::syntax::throng::log::Checked;

const MAX_PARAMETER: i64 = 1 << 40;

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Open,
    Done,
}

/// Gives the parameters, each with the value that `--set` fixes.
pub(super) fn define<'a>(
    names: &mut Names<'a>,
    file: &'a File<'a>,
    overrides: &[(String, String)],
) -> Checked<Vec<Parameter>> {
    let (log, constants) = (names.log, &file.constants);
    let index_of: FxHashMap<_, _> =
        (0..constants.len()).map(|i| (constants[i].0.text, i)).collect();
    let settable =
        || constants.iter().map(|(name, _)| name).chain(&file.parameters).map(|name| name.text);
    for (name, _) in overrides.iter().filter(|(name, _)| settable().all(|known| known != name)) {
        let error =
            Diagnostic::new(format!("`--set`: the model has no constant or parameter `{name}`"));
        log.error(suggest(error, name, settable()));
    }
    let given = |name: Name| {
        overrides.iter().rev().find(|(given, _)| given == name.text).map(|(_, text)| text.trim())
    };
    let mut progress = vec![Progress::Waiting; constants.len()];
    // A constant, and the names in its definition that are still to be looked at.
    let open = |index: usize, names: &Names<'a>| (index, mentions(&constants[index].1, names));
    for root in 0..constants.len() {
        let mut path =
            Vec::from_iter((progress[root] == Progress::Waiting).then(|| open(root, names)));
        while let Some((index, pending)) = path.last_mut() {
            log.tick(4)?;
            let (name, definition) = &constants[*index];
            progress[*index] = Progress::Open;
            let Some(used) = pending.pop() else {
                let value = evaluate(names, *name, definition, given(*name));
                names::define(&mut names.globals, *name, Meaning::Constant(value.ok()));
                progress[*index] = Progress::Done;
                path.pop();
                continue;
            };
            match index_of.get(used.text).map(|&next| (next, progress[next])) {
                Some((next, Progress::Waiting)) => path.push(open(next, names)),
                Some((next, Progress::Open)) => {
                    let message = format!("the constant `{}` depends on itself", used.text);
                    let error = Diagnostic::new(message).at(used.span, "its value is needed here");
                    log.error(error.at(constants[next].0.span, "while working this out"));
                }
                _ => {}
            }
        }
    }
    log.all(file.parameters.iter().map(|&name| {
        let natural = |text: &str| {
            text.parse().ok().filter(|value| (0..=MAX_PARAMETER).contains(value)).ok_or_else(|| {
                let message = format!(
                    "`--set {}={text}`: expected a number from 0 to {MAX_PARAMETER}",
                    name.text
                );
                log.error(Diagnostic::new(message).at(name.span, "this is a parameter"))
            })
        };
        Ok(Parameter { name: name.text.into(), fixed: given(name).map(natural).transpose()? })
    }))
}

/// The names in `expr` and in the `def`s that it uses, apart from their parameters.
fn mentions<'a>(expr: &'a Expr<'a>, names: &Names<'a>) -> Vec<Name<'a>> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending: Vec<(_, &[Name])> = vec![(expr, &[])];
    while let Some((expr, parameters)) = pending.pop().filter(|_| names.log.tick(2).is_ok()) {
        if let ExprKind::Path(path) = &*expr.kind
            && parameters.iter().all(|parameter| parameter.text != path.root.text)
        {
            found.push(path.root);
            if let Some(&Meaning::Definition(definition)) = names.global(path.root)
                && seen.insert(path.root.text)
            {
                pending.push((&definition.body, &definition.parameters));
            }
        }
        pending.extend(expr.kind.operands().into_iter().map(|operand| (operand, parameters)));
    }
    found
}

fn evaluate<'a>(
    names: &Names<'a>,
    name: Name,
    definition: &'a Expr<'a>,
    given: Option<&str>,
) -> Checked<(CellKind, i64)> {
    let top = Environment::default();
    let typer = Typer::new(names, Context::Constant, &top);
    let kind = typer.any_type(definition)?.kind;
    let value = match (kind, given) {
        (CellKind::Enum(_) | CellKind::Ref(_) | CellKind::Growing, _) => {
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
