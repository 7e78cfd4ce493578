//! Looks into a process, through its name or a reference: `owner.local` and `owner@label`.

use super::paths::{Denoted, crowd, reference};
use super::typed::{NOBODY, Typed};
use super::typer::{Context, Typer};
use crate::model::program::{CellKind, CrowdExpr, Expr, ProcessId, Scope, Subject};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{Name, Path};
use crate::syntax::throng::log::{Checked, Reported};

impl Typer<'_, '_> {
    pub(super) fn mover(&self, span: Span) -> Checked<Denoted> {
        self.require_state(span)?;
        let help = match self.own {
            Some(kind) if !self.names.process(kind).is_leader => {
                return Ok(reference(CrowdExpr::Mover, kind));
            }
            Some(_) => "a leader exists once, and no reference can name it",
            None => "a property names contributors with `forall c in Kind:`",
        };
        Err(self.error(Diagnostic::new("only a contributor has a `self`").at(span, "").help(help)))
    }

    /// The process that stands before a `.` or an `@`: as a property's subject, or else as a reference.
    fn owner(&self, owner: Denoted, path: &Path) -> Checked<(ProcessId, Result<Subject, Typed>)> {
        self.require_state(path.span)?;
        let (names, span) = (self.names, path.span);
        let error = match owner {
            Denoted::Process(id) => {
                let name = names.process(id).name;
                match (self.context, names.process(id).is_leader) {
                    (Context::Step, true) => {
                        Diagnostic::new("only a property can look into a leader with `@` or `.`")
                            .at(span, "")
                            .help("let the leader tell the others through a shared variable")
                    }
                    (_, true) => return Ok((id, Ok(Subject::Leader(id)))),
                    (_, false) => return Err(self.refuse_many(name, path.root.span)),
                }
            }
            owner => {
                let typed = self.read(owner, path.root.span)?;
                match (typed.kind, &*typed.expr) {
                    (CellKind::Ref(kind), Expr::Crowd(name))
                        if let CrowdExpr::Bound(index) = **name =>
                    {
                        return Ok((kind, Ok(Subject::Bound(index))));
                    }
                    (CellKind::Ref(kind), _) if typed.kind != NOBODY => {
                        return Ok((kind, Err(typed)));
                    }
                    _ => {
                        Diagnostic::new("only a process or a reference can stand before `@` or `.`")
                            .at(span, format!("this starts with {}", names.describe(typed.kind)))
                    }
                }
            }
        };
        Err(self.error(error))
    }

    pub(super) fn refuse_many(&self, kind: &str, span: Span) -> Reported {
        let help = match self.context {
            Context::Step => {
                format!("write `exists c in {kind}: ...`, or pick one with `with c in {kind}`")
            }
            _ => format!(
                "start the property with `{} c in {kind}:` and use `c`",
                self.binding_word()
            ),
        };
        let error = Diagnostic::new(format!("there may be many of `{kind}`"));
        self.error(error.at(span, "which one?").help(help))
    }

    #[inline(never)]
    pub(super) fn local(&self, owner: Denoted, name: Name, path: &Path) -> Checked<Denoted> {
        let (process, owner) = self.owner(owner, path)?;
        let members = self.names.process(process);
        let missing = || self.names.lacks(members.name, "local variable", name, &members.locals);
        let (_, variable) = members.locals.get(name.text).ok_or_else(missing)?;
        let scope = match owner {
            Ok(subject) => (Scope::Of(subject), None),
            Err(owner) if *owner.expr == crowd(CrowdExpr::Mover) => (Scope::Own, None),
            Err(owner) => (Scope::Referent(process), Some(owner)),
        };
        self.cells(scope, (name, variable), path.span)
    }

    #[inline(never)]
    pub(super) fn at(&self, owner: Denoted, label: Name, path: &Path) -> Checked<Denoted> {
        if let Denoted::Process(kind) = owner
            && !self.names.process(kind).is_leader
        {
            return Ok(Denoted::Label(kind, self.names.observed_label(kind, label)?));
        }
        let (process, owner) = self.owner(owner, path)?;
        let label = self.names.observed_label(process, label)?;
        Ok(Denoted::Value(match owner {
            Ok(subject) => Typed::test(Expr::At(subject, process, label)),
            Err(owner) => {
                let mut test =
                    Typed::test(Expr::Constant(0)).over(&[&owner], path.span, self.names.log)?;
                test.may_fault |= owner.low == 0;
                Typed { expr: Box::new(crowd(CrowdExpr::At(*owner.expr, process, label))), ..test }
            }
        }))
    }
}
