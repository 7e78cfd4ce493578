//! The statements that hold no others: assignments, tests, jumps, and sleeping and waking.

use super::{Place, Step};
use crate::model::program::{CellKind, CrowdExpr, Expr, Statement, StatementKind, WaitSetId};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, END, Name, Path};
use crate::syntax::throng::log::{Checked, Reported};
use crate::syntax::throng::lower::names::Meaning;
use crate::syntax::throng::lower::paths::Denoted;
use crate::syntax::throng::lower::points::{Target, Wait};
use crate::syntax::throng::lower::typer::{Polarity, Typer};
use crate::syntax::throng::lower::walk::Exit;

const BUILT_IN: [&str; 3] = ["wait", "wake_one", "wake_all"];

impl<'a> Step<'_, 'a> {
    /// A statement with none inside it.
    #[inline(never)]
    pub(super) fn simple(
        &mut self,
        place: Place<'_, 'a>,
        statement: &'a ast::Statement<'a>,
        body: &mut Vec<Statement>,
    ) -> Checked<()> {
        use ast::StatementKind::{Assert, Assign, Await, Break, Call, Continue, Goto, Return};
        let (typer, span) = (place.typer, statement.span);
        let condition = |condition| Ok(*typer.condition(condition, Polarity::Mixed)?.expr);
        let kind = match &*statement.kind {
            Assign(target, value) => assignment(typer, target, value.as_ref())?,
            Await(test) => StatementKind::Await(condition(test)?),
            Assert(test) => StatementKind::Assert(condition(test)?),
            Goto(label) => StatementKind::Jump(self.label(place, *label)?),
            Call(name, arguments) => self.built_in(typer, (*name, arguments), span)?,
            kind @ (Break | Continue | Return) => match place.exits.of(kind) {
                Some(Exit::Jump(target)) => StatementKind::Jump(target),
                Some(Exit::Block(around)) => {
                    self.blocks[around] = self.blocks[around].or(self.waited.take());
                    StatementKind::Leave(self.blocks.len() - around)
                }
                None => return Err(refuse_exit(typer, kind, span)),
            },
            _ => return Ok(()),
        };
        if matches!(kind, StatementKind::Jump(_)) {
            body.extend(self.resets.iter().cloned());
        }
        body.push(Statement { kind, span });
        Ok(())
    }

    fn label(&self, place: Place<'_, 'a>, name: Name) -> Checked<Target> {
        let mut scopes = self.frame.labels.iter().rev().filter(|_| !place.is_in_call);
        match scopes.find_map(|labels| labels.get(name.text)) {
            _ if name.text == END => Ok(self.frame.end),
            Some(&target) => Ok(target),
            None => {
                let typer = place.typer;
                typer.names.label(typer.own.expect("a step has a process"), name)?;
                let error =
                    Diagnostic::new(format!("`goto` cannot reach `{}` from here", name.text))
                        .at(name.span, "")
                        .help(
                            "a jump stays inside its own body, and enters no range loop; \
                           leave a procedure with `return` or `goto end`",
                        );
                Err(typer.error(error))
            }
        }
    }

    fn built_in(
        &mut self,
        typer: Typer<'_, 'a>,
        (name, arguments): (Name<'a>, &'a [ast::Expr<'a>]),
        span: Span,
    ) -> Checked<StatementKind> {
        let names = typer.names;
        if !BUILT_IN.contains(&name.text) || names.global(name).is_some() {
            let known = names.matching(|meaning| matches!(meaning, Meaning::Procedure(_)));
            return Err(typer.error(names.not_a("procedure", name, known.chain(BUILT_IN))));
        }
        let set = match arguments {
            [only] if let Denoted::WaitSet(set) = typer.denote(only, Polarity::Mixed)? => set,
            _ => {
                let error = Diagnostic::new(format!("`{}` takes one wait set", name.text))
                    .at(span, "")
                    .help("declare it with `waitset q`; to wait for a condition, write `await CONDITION`");
                return Err(typer.error(error));
            }
        };
        Ok(match name.text {
            "wake_one" => StatementKind::WakeOne(set),
            "wake_all" => StatementKind::WakeAll(set),
            _ => StatementKind::Jump(self.sleep(typer, set, span)),
        })
    }

    fn sleep(&mut self, typer: Typer<'_, 'a>, set: WaitSetId, span: Span) -> Target {
        self.waited = Some(span);
        let (name, is_spurious) = typer.names.wait_sets[set.index()];
        let (position, next, calls) = (self.position, self.next, self.frame.calls.clone());
        self.frame.layout.sleep(Wait {
            position,
            set: (set, name.text),
            is_spurious,
            next,
            span,
            calls,
        })
    }
}

fn refuse_exit(typer: Typer, kind: &ast::StatementKind, span: Span) -> Reported {
    let text = typer.names.log.quote(span);
    let (outside, help) = match kind {
        ast::StatementKind::Return => ("a procedure", "to finish the process, write `goto end`"),
        _ if typer.environment.is_body() => {
            ("a loop", "a jump stays inside its body; leave that with `return`")
        }
        _ => ("a loop", "to finish the process, write `goto end`"),
    };
    typer.error(Diagnostic::new(format!("`{text}` outside {outside}")).at(span, "").help(help))
}

fn assignment<'a>(
    typer: Typer<'_, 'a>,
    path: &'a Path<'a>,
    value: Option<&'a ast::Expr<'a>>,
) -> Checked<StatementKind> {
    // The value may have errors of its own.
    let target =
        typer.target(path).inspect_err(|_| drop(value.map(|value| typer.any_type(value))))?;
    let (access, kind) = (target.access, target.variable.kind);
    if let Some(around) = typer.for_each
        && access.owner.as_deref()
            != Some(&Expr::Crowd(Box::new(CrowdExpr::Picked(typer.level - 1))))
    {
        let error = Diagnostic::new("a `for` over contributors assigns only to their own locals")
            .at(path.span, "")
            .at(around, "this changes all of them at once")
            .help("assign to it before or after the `for`; to add them up, write `n = n + count(p in Kind: e)`");
        return Err(typer.error(error));
    }
    Ok(match (kind, value) {
        (CellKind::Growing, None) => {
            let error = Diagnostic::new("`any` cannot be assigned to a number that grows")
                .at(path.span, "")
                .help("choose in a variable with a range and add that, or count up in a loop");
            return Err(typer.error(error));
        }
        (CellKind::Growing, Some(value)) => {
            StatementKind::AssignGrowing(access, typer.whole(typer.number(value)?)?)
        }
        (_, None) => StatementKind::AssignAny(access),
        (_, Some(value)) => StatementKind::Assign(access, *typer.of_type(value, kind)?.expr),
    })
}
