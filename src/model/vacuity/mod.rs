//! Where a verdict may say less than it seems, judged by the text alone. An engine then finds out
//! which of these suspicions are true, and gives their warnings.

mod caps;
mod premises;
mod statements;

pub(crate) use caps::caps;
pub(crate) use premises::premises;
pub(crate) use statements::{dead_code, hidden_fault, too_few_to_bind};

use crate::model::Diagnostic;
use crate::model::program::{Binding, Claim, Property};

/// A warning, and the property that says whether it is due.
pub(crate) struct Suspicion {
    pub property: Property,
    pub warning: Diagnostic,
}

impl Suspicion {
    fn new(bound: &[Binding], claim: Claim, warning: Diagnostic) -> Self {
        let (name, span) = Default::default();
        let property = Property { name, bound: bound.to_vec(), claim, may_fault: false, span };
        Suspicion { property, warning }
    }
}
