//! What reports need to know about the statements of a `.throng` model.

use crate::model::program::{Expr, Statement, StatementKind, Transition, usage};

/// The condition, if `transition` is the test of an `if` or a `while`.
pub(super) fn test<'a>(transition: &'a Transition) -> Option<&'a Expr> {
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
