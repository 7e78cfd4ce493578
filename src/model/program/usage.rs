//! What the steps of a process read and write, and which of them are plain.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::{
    Access, CellKind, Claim, CrowdExpr, Expr, Fairness, Growing, LabelId, PointId, Process,
    ProcessId, Program, Property, Scope, Statement, StatementKind, Subject, Transition,
};

/// The cells that `access` may name.
pub(super) fn cells(access: &Access) -> Range<usize> {
    let last = access.indices.iter().map(|index| (index.length - 1) * index.stride);
    access.first..access.first + last.sum::<usize>() + 1
}

/// Calls `visit` on each access to a finite cell that `expr` reads.
pub(crate) fn reads<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a Access)) {
    expr.visit(&mut |part| match part {
        Expr::Read(access) => visit(access),
        Expr::Crowd(crowd) if let CrowdExpr::Field(access) = &**crowd => visit(access),
        _ => {}
    });
}

/// Calls `visit` on each statement of `block`, at any depth.
pub(crate) fn statements<'a>(block: &'a [Statement], visit: &mut impl FnMut(&'a Statement)) {
    for statement in block {
        visit(statement);
        statement.blocks().for_each(|block| statements(block, visit));
    }
}

/// What a statement assigns to, and the finite expressions that it evaluates itself.
pub(crate) fn operands(statement: &Statement) -> (Option<&Access>, Vec<&Expr>) {
    use StatementKind::{Assert, Assign, AssignAny, AssignGrowing, Await, For, If, With};
    let target = match &statement.kind {
        Assign(target, _) | AssignAny(target) | AssignGrowing(target, _) => Some(target),
        _ => None,
    };
    let mut values: Vec<_> = target.into_iter().flat_map(Access::operands).collect();
    match &statement.kind {
        Assign(_, value) | Await(value) | Assert(value) | If(value, ..) => values.push(value),
        AssignGrowing(_, number) => number.operands(&mut |value| values.push(value)),
        For(members, _) | With(members, ..) => values.push(&members.condition),
        _ => {}
    }
    (target, values)
}

/// The cells of `scope` that a transition may read, and those that it may write.
pub(super) fn scope_use(transition: &Transition, scope: Scope) -> [Vec<Range<usize>>; 2] {
    let (mut read, mut written) = (Vec::new(), Vec::new());
    let within = |access: &Access| (access.scope == scope).then(|| cells(access));
    statements(&transition.body, &mut |statement| {
        let (target, values) = operands(statement);
        written.extend(target.and_then(within));
        values.iter().for_each(|value| reads(value, &mut |access| read.extend(within(access))));
    });
    [read, written]
}

/// The shared cells that a transition may read, and those that it may write.
pub(crate) fn shared_use(transition: &Transition) -> [Vec<Range<usize>>; 2] {
    scope_use(transition, Scope::Shared)
}

/// Whether `transition` may write a shared cell that it reads. Otherwise it is sure to be repeatable.
pub(crate) fn may_update(transition: &Transition) -> bool {
    let [read, written] = shared_use(transition);
    written
        .iter()
        .any(|write| read.iter().any(|read| read.start < write.end && write.start < read.end))
}

/// The points to which a step from `point`, or being woken there, may lead.
pub(crate) fn successors(process: &Process, point: PointId) -> Vec<PointId> {
    let mut targets = Vec::from_iter(process.point(point).sleep.map(|sleep| sleep.woken));
    for transition in &process.point(point).transitions {
        statements(&transition.body, &mut |statement| {
            if let StatementKind::Jump(target) = statement.kind {
                targets.push(target);
            }
        });
    }
    targets
}

/// The locals of `process` that the `observed` expressions read, where they call it `subject`.
pub(crate) fn observed_locals<'a>(
    process: &Process,
    subject: Option<Subject>,
    observed: impl IntoIterator<Item = &'a Expr>,
) -> FixedBitSet {
    let mut seen = FixedBitSet::with_capacity(process.locals.len());
    for expr in observed {
        reads(expr, &mut |access| {
            if Some(access.scope) == subject.map(Scope::Of) {
                seen.insert_range(cells(access));
            }
        });
    }
    seen
}

/// Calls `visit` on each label that `expr` looks at.
pub(super) fn labels(expr: &Expr, visit: &mut impl FnMut(ProcessId, LabelId)) {
    expr.visit(&mut |part| match *part {
        Expr::At(_, kind, label) | Expr::AtLeast { kind, label, .. } => visit(kind, label),
        Expr::Crowd(ref crowd) => match &**crowd {
            CrowdExpr::At(_, kind, label) => visit(*kind, *label),
            CrowdExpr::Compare(_, number) => counted_labels(number, visit),
            _ => {}
        },
        _ => {}
    });
}

pub(super) fn counted_labels(number: &Growing, visit: &mut impl FnMut(ProcessId, LabelId)) {
    number.visit(&mut |part| {
        if let Growing::AtLabel(kind, label) = *part {
            visit(kind, label);
        }
    });
}

fn is_plain_expression(expr: &Expr) -> bool {
    let mut is_plain = true;
    expr.visit(&mut |part| is_plain &= !matches!(part, Expr::Crowd(_)));
    is_plain
}

impl Transition {
    /// Whether it neither looks at nor acts on other contributors or growing numbers. It may still
    /// fall asleep, copy a reference or set one to `any`.
    pub(crate) fn is_plain(&self) -> bool {
        use StatementKind::{AssignGrowing, For, WakeAll, WakeOne, With};
        let mut is_plain = true;
        statements(&self.body, &mut |statement| {
            let (target, values) = operands(statement);
            is_plain &= !matches!(
                statement.kind,
                AssignGrowing(..) | For(..) | With(..) | WakeOne(_) | WakeAll(_)
            );
            is_plain &= target.is_none_or(|target| target.owner.is_none());
            is_plain &= values.into_iter().all(is_plain_expression);
        });
        is_plain
    }
}

impl Program {
    pub(crate) fn cells(&self) -> impl Iterator<Item = &super::Cell> {
        self.shared.iter().chain(self.processes.iter().flat_map(|process| &process.locals))
    }

    /// The cells that `property` means by `scope`.
    pub(crate) fn cells_of(&self, property: &Property, scope: Scope) -> &[super::Cell] {
        match scope {
            Scope::Shared | Scope::Own => &self.shared,
            Scope::Referent(process) | Scope::Of(Subject::Leader(process)) => {
                &self.process(process).locals
            }
            Scope::Of(Subject::Bound(index)) => &self.process(property.bound[index].kind).locals,
        }
    }

    /// Whether the contributors meet only in finite shared variables, and nobody counts them.
    pub(crate) fn is_plain(&self) -> bool {
        let mut points = self.processes.iter().flat_map(|process| &process.points);
        self.parameters.is_empty()
            && self.assumptions.is_empty()
            && !self.cells().any(|cell| matches!(cell.kind, CellKind::Growing | CellKind::Ref(_)))
            && points.all(|point| point.sleep.is_none())
            && self.transitions().all(Transition::is_plain)
    }

    /// Whether `property` of a plain program needs no exact count, no strong fairness and no `maybe`.
    pub(crate) fn is_plain_property(&self, property: &Property) -> bool {
        let has_maybe = || self.transitions().any(|transition| transition.is_maybe);
        let declared = self.processes.iter().map(|process| process.fairness);
        let strongest = declared.chain(property.bound.iter().map(|bound| bound.fairness)).max();
        property.expressions().iter().all(is_plain_expression)
            && match (&property.claim, strongest) {
                (Claim::Ltl { .. }, Some(Fairness::Strong)) => false,
                (Claim::Ltl { .. }, Some(Fairness::Weak)) | (Claim::DeadlockFree, _) => {
                    !has_maybe()
                }
                _ => true,
            }
    }
}
