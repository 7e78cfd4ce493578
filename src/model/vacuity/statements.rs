//! Warnings that need no property of their own: dead code, faults, and too few to bind.

use rustc_hash::FxHashSet;

use crate::model::Diagnostic;
use crate::model::program::{PointId, ProcessId, Program, Property, usage};

/// A warning for the first statement of each stretch whose points are not `reached`.
pub(crate) fn dead_code(
    program: &Program,
    reached: impl Fn(ProcessId, PointId) -> bool,
) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (id, process) in ProcessId::range(program.processes.len()).zip(&program.processes) {
        let (reached, missed): (Vec<_>, Vec<_>) =
            PointId::range(process.points.len()).partition(|&point| reached(id, point));
        let statements =
            |point: PointId| process.point(point).transitions.iter().map(|step| step.span);
        let mut known: FxHashSet<_> = reached.into_iter().flat_map(statements).collect();
        let missed = missed.into_iter().filter(|&point| !process.point(point).is_switched_off);
        let mut missed: Vec<_> =
            missed.filter_map(|point| Some((statements(point).next()?, point))).collect();
        missed.sort_unstable();
        let mut follows_missed = FxHashSet::default();
        for (span, point) in missed {
            if !follows_missed.contains(&point) && known.insert(span) {
                let warning =
                    Diagnostic::new("no run reaches this statement").at(span, "never reached");
                warnings.push(warning.help("what the properties say about it holds vacuously"));
            }
            let onward = usage::successors(process, point);
            follows_missed
                .extend(onward.iter().filter_map(|&next| Some(process.point(next).sleep?.woken)));
            follows_missed.extend(onward);
        }
    }
    warnings
}

/// For checks that leave out `assertions`.
pub(crate) fn hidden_fault() -> Diagnostic {
    Diagnostic::new("a step can fault, and these verdicts take it to be impossible")
        .help("`--property assertions` shows the run")
}

pub(crate) fn too_few_to_bind(property: &Property) -> Diagnostic {
    let message = format!(
        "`{}` binds more contributors than there are, so its verdict is vacuous",
        property.name
    );
    Diagnostic::new(message).at(property.span, "")
}
