//! Expressions that look at the crowd, or at numbers without a bound.

use super::{Access, BinaryOp, Expr, LabelId, ProcessId, WaitSetId};

/// The contributors of a kind that make a condition true.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Members {
    pub kind: ProcessId,
    /// How many names the `for`s, `with`s and quantifiers around it bind. In the condition and in
    /// the block, [`CrowdExpr::Picked`] with this level is the contributor at hand.
    pub level: usize,
    /// Whether the contributor that takes the step is left out.
    pub others_only: bool,
    pub condition: Expr,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CrowdExpr {
    /// A comparison with 0.
    Compare(BinaryOp, Growing),
    /// `forall` is its negation with the condition negated.
    Exists(Members),
    /// `self`. Like the next two, it is a reference.
    Mover,
    /// An index into the property's bindings.
    Bound(usize),
    Picked(usize),
    /// A local of a contributor, in [`super::Scope::Referent`].
    Field(Access),
    /// Whether the contributor of the kind that a reference names is at the label.
    At(Expr, ProcessId, LabelId),
}

/// An integer without a bound: linear in the counters, the parameters and the counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Growing {
    Finite(Expr),
    Read(Access),
    Parameter(usize),
    /// `count(Kind)`.
    Size(ProcessId),
    /// `count(q)`.
    Sleepers(WaitSetId),
    /// `count(Kind@label)`.
    AtLabel(ProcessId, LabelId),
    /// `count(p in Kind: e)`.
    Count(Members),
    Sum(Box<[Growing; 2]>),
    Scaled(Expr, Box<Growing>),
    Select(Expr, Box<[Growing; 2]>),
}

impl CrowdExpr {
    /// Calls `visit` on the largest finite expressions inside this one.
    pub(crate) fn operands<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            CrowdExpr::Compare(_, number) => number.operands(visit),
            CrowdExpr::Exists(members) => visit(&members.condition),
            CrowdExpr::Field(access) => access.operands().for_each(visit),
            CrowdExpr::At(owner, ..) => visit(owner),
            CrowdExpr::Mover | CrowdExpr::Bound(_) | CrowdExpr::Picked(_) => {}
        }
    }
}

impl Growing {
    /// Calls `visit` on this number and on every one that it is made of.
    pub(crate) fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Growing)) {
        visit(self);
        match self {
            Growing::Sum(parts) | Growing::Select(_, parts) => {
                parts.iter().for_each(|part| part.visit(visit));
            }
            Growing::Scaled(_, part) => part.visit(visit),
            _ => {}
        }
    }

    /// Calls `visit` on the largest finite expressions inside this number.
    pub(crate) fn operands<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        self.visit(&mut |part| match part {
            Growing::Finite(expr) | Growing::Scaled(expr, _) | Growing::Select(expr, _) => {
                visit(expr);
            }
            Growing::Read(access) => access.operands().for_each(&mut *visit),
            Growing::Count(members) => visit(&members.condition),
            _ => {}
        });
    }
}
