//! Properties whose evaluation can fault, which is an error in the model and not a verdict.

use super::product::{Goal, Product};
use super::question::Question;
use super::safety;
use crate::budget::{Meter, Stop};
use crate::engine::search::merged::Merged;
use crate::engine::system::{Explorer, Hub};
use crate::model::program::{Cell, Claim};
use crate::model::{Diagnostic, Marking};

/// The error for the first node of `search` in which the property faults.
pub(super) fn find<'p>(
    question: &Question,
    product: &mut Product<'p>,
    search: &mut dyn Explorer<Product<'p>>,
    meter: &Meter,
) -> Result<Option<Diagnostic>, Stop> {
    let goal = Goal::Undefined(question.property.expressions());
    let Some((node, _)) = safety::first(product, search, goal, meter)? else { return Ok(None) };
    if !search.is_exact() {
        return Err(Merged::inconclusive());
    }
    let (hub, crowd) = search.node(node);
    Ok(Some(error(question, product, hub, crowd)))
}

fn error(question: &Question, product: &Product, hub: Hub, crowd: &Marking) -> Diagnostic {
    let fault = product.fault_in(question.property.expressions(), hub, crowd);
    let name = &question.property.name;
    let guard = match question.property.claim {
        Claim::Ltl { .. } => {
            "each condition of a formula is evaluated in every state, so its guard belongs with it, inside the innermost temporal operator: `eventually (i < 2 and a[i])`"
        }
        _ => {
            "guard the part that faults with `and` or `implies`, which stop at their left side; a low `count` is no guard"
        }
    };
    Diagnostic::new(format!("`{name}` cannot be evaluated in a reachable state"))
        .at(question.property.span, fault.map(|fault| fault.to_string()).unwrap_or_default())
        .help(format!("that state has {}", state(question, product, hub).join(", ")))
        .help(guard)
}

fn state(question: &Question, product: &Product, hub: Hub) -> Vec<String> {
    let program = question.program;
    let (shared, actors) = product.unpacked(hub);
    let shown = |owner: &str, (cell, &value): (&Cell, &i64)| {
        format!("{owner}{} = {}", cell.name, program.datum(cell, value))
    };
    let mut parts: Vec<_> =
        program.shared.iter().zip(&shared).map(|cell| shown("", cell)).collect();
    let names = program
        .leaders()
        .map(|id| &program.process(id).name)
        .chain(question.property.bound.iter().map(|b| &b.name));
    for ((name, role), local) in names.zip(product.roles()).zip(&actors) {
        let point = role.process.point(local.point);
        parts.push(match point.transitions.first() {
            Some(next) => format!("{name} on line {}", question.source.line(next.span)),
            None => format!("{name} at its end"),
        });
        parts.extend(
            role.process
                .locals
                .iter()
                .zip(&local.cells)
                .filter(|(cell, _)| !cell.name.is_empty())
                .map(|cell| shown(&format!("{name}."), cell)),
        );
    }
    parts
}
