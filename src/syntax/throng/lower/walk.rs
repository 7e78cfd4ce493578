//! What is known along the way through the statements of a process.

use rustc_hash::FxHashMap;

use super::points::{Layout, Target};
use super::procedures::Locals;
use crate::model::Span;
use crate::syntax::throng::ast::StatementKind;

pub(super) struct Frame<'a> {
    pub layout: Layout<'a>,
    pub locals: Locals<'a>,
    /// The calls around the step at hand, outermost first.
    pub calls: Vec<Span>,
    /// The labels that a `goto` can reach: those of the body, and of each copy of a loop around it.
    pub labels: Vec<FxHashMap<&'a str, Target>>,
    pub end: Target,
}

/// Where a `break`, a `continue` or a `return` leads.
#[derive(Clone, Copy)]
pub(super) enum Exit {
    /// Out of the step.
    Jump(Target),
    /// To the end of the block of the step that has so many others around it.
    Block(usize),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Exits {
    on_continue: Option<Exit>,
    on_break: Option<Exit>,
    on_return: Option<Exit>,
}

impl Exits {
    pub(super) fn of_body(on_return: Exit) -> Self {
        Exits { on_return: Some(on_return), ..Exits::default() }
    }

    pub(super) fn of(self, statement: &StatementKind) -> Option<Exit> {
        match statement {
            StatementKind::Continue => self.on_continue,
            StatementKind::Break => self.on_break,
            StatementKind::Return => self.on_return,
            _ => None,
        }
    }

    pub(super) fn in_loop(self, on_continue: Exit, on_break: Exit) -> Self {
        Exits { on_continue: Some(on_continue), on_break: Some(on_break), ..self }
    }
}
