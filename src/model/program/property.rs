//! What can be claimed of a program.

use super::{Expr, Fairness, ProcessId};
use crate::model::Span;

#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub name: String,
    /// Distinct contributors, bound by `forall` or `exists`.
    pub bound: Vec<Binding>,
    pub claim: Claim,
    /// Whether the types leave it open that evaluating it faults.
    pub may_fault: bool,
    pub span: Span,
}

impl Property {
    /// The expressions that the property evaluates.
    pub(crate) fn expressions(&self) -> &[Expr] {
        match &self.claim {
            Claim::Invariant(expr) | Claim::Reachable(expr) => std::slice::from_ref(expr),
            Claim::Ltl { atoms, .. } => atoms,
            Claim::Assertions | Claim::DeadlockFree => &[],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Binding {
    pub name: String,
    pub kind: ProcessId,
    /// The stronger of its own and that of its kind.
    pub fairness: Fairness,
}

#[derive(Clone, Debug)]
pub(crate) enum Claim {
    Assertions,
    Invariant(Expr),
    Reachable(Expr),
    DeadlockFree,
    Ltl {
        formula: Formula,
        /// The largest parts without a temporal operator, each once.
        atoms: Vec<Expr>,
        /// The left side of each `leadsto`, where that is an atom: it should occur in some run.
        triggers: Vec<(usize, Span)>,
    },
}

/// LTL without `next`. The parser bounds the depth.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Formula {
    /// An index into the claim's atoms.
    Atom(usize),
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    Always(Box<Formula>),
    Eventually(Box<Formula>),
    Until(Box<Formula>, Box<Formula>),
    Unless(Box<Formula>, Box<Formula>),
}
