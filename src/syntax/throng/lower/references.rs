//! Finds the variable, the process or the label that an expression names.

use super::expressions::{Context, Typer};
use super::names::{Meaning, Variable};
use super::typed::Typed;
use crate::model::program::{Expr, LabelId, ProcessId, Scope, Subject};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{Name, Place};
use crate::syntax::throng::log::{Checked, Reported};

impl<'t> Typer<'t, '_> {
    pub(super) fn variable(&self, place: &Place) -> Checked<(Scope, &'t Variable)> {
        let (names, name) = (self.names, place.name);
        let local = |process| names.process(process).locals.get(name.text).map(|(_, local)| local);
        let (scope, variable) = if let Some(owner) = place.owner {
            let (subject, process) = self.subject(owner, place.span)?;
            let members = names.process(process);
            let missing = || names.lacks(members.name, "local variable", name, &members.locals);
            (Scope::Of(subject), local(process).ok_or_else(missing)?)
        } else if let Some(variable) = self.own.and_then(local) {
            (Scope::Own, variable)
        } else if let Some(Meaning::Shared(variable)) = names.global(name) {
            (Scope::Shared, variable)
        } else {
            return Err(self.not_a_variable(name));
        };
        if self.context == Context::Constant {
            return Err(self.not_constant(place.span));
        }
        Ok((scope, variable.as_ref().ok_or(Reported)?))
    }

    pub(super) fn not_constant(&self, span: Span) -> Reported {
        let text = self.names.log.quote(span);
        let error = Diagnostic::new(format!("expected a constant, found `{text}`"));
        self.error(error.at(span, "this depends on the state"))
    }

    fn not_a_variable(&self, name: Name) -> Reported {
        let (names, text) = (self.names, name.text);
        if self.bound.iter().any(|binding| binding.name == text) {
            let error = Diagnostic::new(format!("`{text}` is a contributor, not a value"))
                .at(name.span, format!("write `{text}@label` or `{text}.local`"))
                .help("bound contributors are distinct already, so there is no need to compare");
            return self.error(error);
        }
        let values = names.matching(|m| matches!(m, Meaning::Constant(_) | Meaning::Shared(_)));
        let locals = self.own.iter().flat_map(|&own| names.process(own).locals.keys().copied());
        let what = match (self.context, names.global(name)) {
            (Context::Constant, None | Some(Meaning::Enum { .. } | Meaning::Process(_))) => {
                "constant"
            }
            _ => "variable",
        };
        let mut error = names.not_a(what, name, locals.chain(values).chain(["true", "false"]));
        if let Some(owner) = names.processes.iter().find(|owner| owner.locals.contains_key(text)) {
            let reach = match (self.context, owner.is_leader) {
                (Context::Constant | Context::Step, _) => "nothing else can read it".into(),
                (_, true) => format!("write `{}.{text}`", owner.name),
                (_, false) => format!("write `c.{text}`, with `c in {}` bound", owner.name),
            };
            error.help = vec![format!("`{text}` is local to `{}`; {reach}", owner.name)];
        }
        self.error(error)
    }

    /// The single process that `name` stands for in the text at `span`.
    fn subject(&self, name: Name, span: Span) -> Checked<(Subject, ProcessId)> {
        let (names, text) = (self.names, name.text);
        if self.context == Context::Constant {
            return Err(self.not_constant(span));
        }
        if let Some(index) = self.bound.iter().position(|binding| binding.name == text) {
            return Ok((Subject::Bound(index), self.bound[index].kind));
        }
        let error = match names.global(name) {
            Some(Meaning::Enum { .. }) => names
                .not_a("process", name, [])
                .help("the values of an enum are global names, and take no prefix"),
            _ if self.context == Context::Step => {
                Diagnostic::new("only a property can look into a process with `@` or `.`")
                    .at(span, "")
                    .help("a process sees constants, shared variables and its own locals")
            }
            Some(&Meaning::Process(id)) if names.process(id).is_leader => {
                return Ok((Subject::Leader(id), id));
            }
            Some(Meaning::Process(_)) => {
                let word = if self.context == Context::Reachable { "exists" } else { "forall" };
                Diagnostic::new(format!("there may be many of `{text}`"))
                    .at(name.span, "which one?")
                    .help(format!("start the property with `{word} c in {text}:` and use `c`"))
            }
            _ => {
                let processes = names.matching(|meaning| matches!(meaning, Meaning::Process(_)));
                let bound = self.bound.iter().map(|binding| binding.name.as_str());
                names.not_a("process", name, bound.chain(processes))
            }
        };
        Err(self.error(error))
    }

    pub(super) fn at(&self, name: Name, label: Name) -> Checked<Typed> {
        let (subject, process) = self.subject(name, name.span.to(label.span))?;
        Ok(Typed::test(Expr::At(subject, process, self.observed_label(process, label)?)))
    }

    /// A label that a property names.
    pub(super) fn observed_label(&self, process: ProcessId, name: Name) -> Checked<LabelId> {
        let (id, label) = self.names.label(process, name)?;
        if label.is_fleeting {
            let declaration = self.names.process(process).labels[id.index()].0;
            let message = format!("`{}` labels only the first step of a branch", name.text);
            let warning = Diagnostic::new(message)
                .at(name.span, "a process that takes this step from the `either` is never here")
                .at(declaration, "control at an `either` lies in none of its branches yet")
                .help("label the whole `either`, or put a `skip` before the label");
            self.names.log.warn(warning);
        }
        Ok(id)
    }
}
