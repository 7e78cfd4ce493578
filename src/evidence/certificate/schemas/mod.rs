//! Checks a case analysis of the runs of a threshold automaton. The engine builds its proofs from
//! the same cases, and the checker makes no choice of its own.

mod context;
mod facts;
mod flows;
mod schema;

pub(crate) use self::context::Context;
pub(crate) use self::flows::Flows;
pub(crate) use self::schema::{Pace, Schema};
use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::automaton::{Automaton, Formula};
use crate::model::certificate::Refinement;

/// Confirms that no run with `size` processes, or with any number, makes `violation` true.
pub(super) fn check(
    automaton: &Automaton,
    violation: Formula,
    size: Option<u64>,
    proof: &[Refinement],
    meter: &Meter,
) -> Result<(), Doubt> {
    let context = Context::new(automaton, violation, meter)?;
    let mut open = vec![Schema::new(&context, size.map(|size| size..=size), meter)?];
    for (index, refinement) in proof.iter().enumerate() {
        let schema = open.pop().ok_or_else(|| wrong!("case {index} is one too many"))?;
        if *refinement == Refinement::Empty {
            let is_empty =
                schema.is_contradictory() || Flows::new(&schema, meter)?.is_refuted(meter)?;
            require!(is_empty, "case {index} is not empty");
        } else {
            let cases = schema.refined(refinement, meter)?;
            let cases = cases.ok_or_else(|| wrong!("case {index} cannot be refined as it says"))?;
            open.extend(cases.into_iter().rev());
        }
    }
    require!(open.is_empty(), "it leaves {} cases open", open.len());
    Ok(())
}
