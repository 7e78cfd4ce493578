//! What reports need to know about the statements of a `.throng` model.

use crate::model::Source;
use crate::model::program::{Expr, Statement, Transition};

/// The condition, if `transition` is the test of an `if` or a `while`.
pub(super) fn test<'a>(transition: &'a Transition, source: &Source) -> Option<&'a Expr> {
    match transition.body.first() {
        Some(Statement::If(condition, ..))
            if !source.slice(transition.span).starts_with("atomic") =>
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
        match statement {
            Statement::If(_, then, otherwise) => statements.extend(then.iter().chain(otherwise)),
            Statement::Either(branches) => statements.extend(branches.iter().flatten()),
            _ => {}
        }
        next += 1;
    }
    statements
}

/// The expressions that `transition` may evaluate.
pub(super) fn expressions(transition: &Transition) -> Vec<&Expr> {
    let mut expressions = Vec::new();
    for statement in flatten(&transition.body) {
        if let Statement::Assign(access, _) | Statement::AssignAny(access) = statement {
            expressions.extend(access.indices.iter().map(|index| &index.value));
        }
        if let Statement::Assign(_, expression)
        | Statement::Await(expression)
        | Statement::Assert(expression)
        | Statement::If(expression, ..) = statement
        {
            expressions.push(expression);
        }
    }
    expressions
}
