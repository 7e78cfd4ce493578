//! What reports need to know about the statements of a `.throng` model.

use crate::model::program::{
    CrowdExpr, Expr, Growing, PointId, Process, Scope, Statement, StatementKind, Transition, usage,
};

/// The condition, if `transition` is the test of an `if` or a `while`.
pub(super) fn test(transition: &Transition) -> Option<&Expr> {
    match transition.body.first() {
        Some(Statement { kind: StatementKind::If(condition, ..), span })
            if *span == transition.span =>
        {
            Some(condition)
        }
        _ => None,
    }
}

/// Every statement of `body`, the nested ones after the others.
pub(super) fn flatten(body: &[Statement]) -> Vec<&Statement> {
    let mut statements: Vec<_> = body.iter().collect();
    let mut next = 0;
    while let Some(&statement) = statements.get(next) {
        statements.extend(statement.blocks().flatten());
        next += 1;
    }
    statements
}

/// The expressions that `transition` may evaluate.
pub(super) fn expressions(transition: &Transition) -> Vec<&Expr> {
    flatten(&transition.body)
        .into_iter()
        .flat_map(|statement| usage::operands(statement).1)
        .collect()
}

/// Whether `transition` may look at a shared variable.
pub(super) fn reads_shared(transition: &Transition) -> bool {
    let counts_on_shared = |number: &Growing| {
        let mut reads = false;
        number.visit(&mut |part| {
            reads |= matches!(part, Growing::Read(read) if read.scope == Scope::Shared);
        });
        reads
    };
    let mut reads = flatten(&transition.body).into_iter().any(|statement| {
        matches!(&statement.kind, StatementKind::AssignGrowing(_, n) if counts_on_shared(n))
    });
    for expression in expressions(transition) {
        expression.visit(&mut |part| match part {
            Expr::Read(read) => reads |= read.scope == Scope::Shared,
            Expr::Crowd(crowd) if let CrowdExpr::Compare(_, number) = &**crowd => {
                reads |= counts_on_shared(number);
            }
            _ => {}
        });
    }
    reads
}

/// For each point of `process`, whether being woken leads there.
pub(super) fn woken_points(process: &Process) -> Vec<bool> {
    let mut is_woken = vec![false; process.points.len()];
    let sleeps = process.points.iter().filter_map(|point| point.sleep);
    sleeps.for_each(|sleep| is_woken[sleep.woken.index()] = true);
    is_woken
}

/// What follows the text of a step from `point`, if that text alone would mislead.
pub(super) fn remark(
    (process, woken_points): (&Process, &[bool]),
    point: PointId,
    transition: &Transition,
) -> &'static str {
    match process.point(point).sleep {
        Some(_) => " (returns spuriously)",
        None if woken_points[point.index()] => " (returns)",
        None if transition.is_maybe => " (maybe)",
        None => "",
    }
}
