//! Refuses assumptions that nothing meets, and first values that do not fit.

use crate::model::Diagnostic;
use crate::model::program::Program;
use crate::model::program::instances::{Instances, Sizes};
use crate::syntax::throng::log::{Checked, Log};

/// Past this the question is left to the engines, which cannot prove anything of such a model.
const MOST_TICKS: u64 = 2_000_000;

pub(super) fn check(program: &Program, log: &Log) -> Checked<()> {
    let is_simple =
        program.assumptions.is_empty() && program.cells().all(|cell| cell.growing_start.is_none());
    if is_simple || log.has_errors() {
        return Ok(());
    }
    let error = log.capped(MOST_TICKS, |meter| {
        let mut instances = Instances::new(program, Sizes::Any, meter)?;
        if let Some((instance, (fault, span))) = instances.faulty(meter)? {
            let error =
                Diagnostic::new("this has no value at the start").at(span, fault.to_string());
            return Ok(Some(match program.describe_instance(&instance) {
                instance if instance.is_empty() => error,
                instance => {
                    error.help(format!("that is so with {instance}; rule it out with `assume`"))
                }
            }));
        }
        if instances.next(meter)?.is_some() {
            return Ok(None);
        }
        let mut error = Diagnostic::new("no sizes and parameters meet the assumptions");
        error.labels = program.assumptions.iter().map(|&(_, span)| (span, String::new())).collect();
        let fixed = program
            .parameters
            .iter()
            .filter_map(|p| Some(format!("--set {}={}", p.name, p.fixed?)));
        error.help = fixed.map(|option| format!("`{option}` counts as one of them")).collect();
        Ok(Some(
            error.help("every kind has at least one contributor, and no parameter is negative"),
        ))
    });
    error.flatten().map_or(Ok(()), |error| Err(log.error(error)))
}
