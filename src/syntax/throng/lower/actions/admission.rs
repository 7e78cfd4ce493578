//! The rules on what may stand inside `atomic`, `with` and a `for` over contributors.

use super::{Place, Step};
use crate::model::Diagnostic;
use crate::syntax::throng::ast::{self, Domain};
use crate::syntax::throng::log::Checked;
use crate::syntax::throng::lower::MAX_DEPTH;
use crate::syntax::throng::lower::walk::Exit;

impl<'a> Step<'_, 'a> {
    /// Refuses what cannot stand where it does.
    #[inline(never)]
    pub(super) fn admit(
        &mut self,
        place: Place<'_, 'a>,
        statement: &ast::Statement,
    ) -> Checked<()> {
        use ast::StatementKind::*;
        let (typer, span) = (place.typer, statement.span);
        let holder = if typer.names.log.source().slice(self.span).starts_with("with") {
            "with"
        } else {
            "atomic"
        };
        let cannot_hold = |what: &str, span| {
            Diagnostic::new(format!("`{holder}` cannot hold {what}"))
                .at(span, "")
                .at(self.span, "this whole block is one step")
        };
        let is_only_structure = match &*statement.kind {
            Block(_) | Atomic(_) | Skip => true,
            Call(name, _) => typer.names.procedure(*name).is_some(),
            For(selection, _) => matches!(selection.binder.domain, Domain::Range(..)),
            kind => matches!(place.exits.of(kind), Some(Exit::Block(_))),
        };
        let error = match (&*statement.kind, typer.for_each, self.waited) {
            _ if place.depth > MAX_DEPTH => {
                Diagnostic::new(format!("this step is more than {MAX_DEPTH} tests deep")).at(span, "")
            }
            (If(..) | Assign(_, Some(_)), Some(_), _) => return Ok(()),
            (_, Some(around), _) if !is_only_structure => {
                Diagnostic::new("a `for` over contributors holds only `if` and assignments to their locals")
                    .at(span, "")
                    .at(around, "this changes all of them at once")
                    .help("to act on one at a time, use `with` in a loop; to add them up, `count`")
            }
            (Loop(_) | While(_), ..) => cannot_hold("a loop", span)
                .help("move it outside, or write `for i in 0..3`; `break`, `continue` and `goto` may leave the block"),
            (Labelled(name, _), ..) => cannot_hold("a label", name.span).help("label the whole block"),
            (Either(branches), ..) if let Some(maybe) = branches.iter().find_map(|b| b.maybe) => {
                cannot_hold("`maybe`", maybe)
                    .help("put the `either` outside: `either { atomic { ... } } or maybe { atomic { ... } }`")
            }
            (_, _, Some(wait)) if !is_only_structure => {
                self.waited = None;
                Diagnostic::new("`wait` must be the last thing on its way through the step")
                    .at(wait, "the process falls asleep here")
                    .at(span, "but this can follow")
                    .help("do it before the `wait`, after the block, or in an `else`")
            }
            _ => return Ok(()),
        };
        Err(typer.error(error))
    }
}
