//! The words for the way that a step took.

use rustc_hash::FxHashSet;

use super::{Event, Quote};
use crate::evidence::Taken;
use crate::model::program::machine::Ran;
use crate::model::program::{Statement, StatementKind};
use crate::model::{Source, Span};
use crate::report::statements::flatten;

/// A block with more characters than this is told by the statements that ran.
const LONGEST_BLOCK: usize = 60;

/// Fills in the line, the text, the calls and the way of `event`. `remark` follows the text.
pub(super) fn describe(event: &mut Event, taken: &Taken, remark: &str, source: &Source) {
    let (transition, span) = (taken.transition, taken.transition.span);
    let quote = |span, depth, suffix: &str| Quote {
        line: source.line(span),
        depth,
        text: source.statement(span) + suffix,
    };
    let written: Vec<_> = taken.ran.iter().filter(|ran| ran.resets.is_none()).collect();
    let own = written.first().filter(|first| first.span == span);
    let whole = source.statement(span);
    let is_long = own.is_none() && whole.chars().count() > LONGEST_BLOCK;
    event.line = Some(source.line(span));
    event.text = whole + own.map_or("", |own| outcome(own, source)) + remark;
    event.calls = transition.calls.iter().zip(0..).map(|(&call, at)| quote(call, at, "")).collect();
    if !is_long || written.is_empty() {
        return;
    }
    let (head, inner) = match written.split_first() {
        Some((with, inner)) if with.span.start == span.start => {
            (quote(with.span, 0, &format!("{}{remark}", outcome(with, source))), inner)
        }
        _ => (Quote { text: format!("atomic{remark}"), ..quote(span, 0, "") }, &written[..]),
    };
    event.way.push(head);
    let (mut callers, mut open_calls) = (FxHashSet::default(), Vec::new());
    gather_callers(&transition.body, None, &mut callers);
    for ran in inner {
        while open_calls.last().is_some_and(|&call| !callers.contains(&(call, ran.span))) {
            open_calls.pop();
        }
        event.way.push(quote(ran.span, 1 + open_calls.len(), outcome(ran, source)));
        open_calls.push(ran.span);
    }
}

fn outcome(ran: &Ran, source: &Source) -> &'static str {
    match (ran.outcome, source.slice(ran.span).starts_with("with")) {
        (None, _) => "",
        (Some(true), false) => " (true)",
        (Some(false), false) => " (false)",
        (Some(true), true) => " (found)",
        (Some(false), true) => " (nobody)",
    }
}

/// Pairs each statement in the body of a call with that call.
fn gather_callers(block: &[Statement], call: Option<Span>, pairs: &mut FxHashSet<(Span, Span)>) {
    for statement in block {
        pairs.extend(call.map(|call| (call, statement.span)));
        let is_call =
            matches!(statement.kind, StatementKind::Block(_)) && statement.span != Span::default();
        let call = if is_call { Some(statement.span) } else { call };
        statement.blocks().for_each(|inner| gather_callers(inner, call, pairs));
    }
}

/// Whether a `wake_one` or a `wake_all` ran.
pub(super) fn tries_to_wake(taken: &Taken) -> bool {
    flatten(&taken.transition.body).into_iter().any(|statement| {
        matches!(statement.kind, StatementKind::WakeOne(_) | StatementKind::WakeAll(_))
            && taken.ran.iter().any(|ran| ran.span == statement.span)
    })
}
