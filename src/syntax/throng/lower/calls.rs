//! What `name(arguments)` stands for: the body of a `def` or a `proc`, or a count.

use super::environment::{Bound, Environment};
use super::names::Meaning;
use super::paths::Denoted;
use super::typed::Typed;
use super::typer::{Polarity, Typer};
use crate::model::program::Growing;
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, ExprKind, Name, Path};
use crate::syntax::throng::foreign_syntax;
use crate::syntax::throng::log::Checked;

impl<'a> Typer<'_, 'a> {
    /// The text that a parameter or a `def` at the root of `path` stands for, and its environment.
    pub(super) fn expansion(
        &self,
        path: &'a Path<'a>,
    ) -> Checked<Option<(&'a ast::Expr<'a>, Environment<'a>)>> {
        match (self.environment.get(path.root.text), self.names.global(path.root)) {
            (Some((_, Bound::Argument(argument, environment))), _) if path.arguments.is_none() => {
                self.names.expand(path.span)?;
                Ok(Some((argument, environment.clone())))
            }
            (bound, Some(&Meaning::Definition(definition)))
                if bound.is_none() || path.arguments.is_some() =>
            {
                let arguments = path.arguments.as_deref().unwrap_or_default();
                let environment =
                    self.call((definition.name, &definition.parameters), arguments, path.span)?;
                Ok(Some((&definition.body, environment)))
            }
            _ => Ok(None),
        }
    }

    /// The environment for the body of a `def` or a `proc` that is called at `span`.
    pub(super) fn call(
        &self,
        (callee, parameters): (Name<'a>, &[Name<'a>]),
        arguments: &'a [ast::Expr<'a>],
        span: Span,
    ) -> Checked<Environment<'a>> {
        self.names.expand(span)?;
        let name = callee.text;
        let error = if self.environment.is_within(name) {
            Diagnostic::new(format!("`{name}` calls itself"))
                .help("a call stands for a copy of the body, so there is no recursion; use a loop")
        } else if arguments.len() != parameters.len() {
            let (wanted, found) = (parameters.len(), arguments.len());
            let plural = if wanted == 1 { "" } else { "s" };
            Diagnostic::new(format!("`{name}` takes {wanted} argument{plural}, not {found}"))
        } else {
            return Ok(self.environment.call(name, parameters, arguments));
        };
        Err(self.error(error.at(span, "").at(callee.span, "declared here")))
    }

    /// A call of something that is no `def`.
    #[inline(never)]
    pub(super) fn function(
        &self,
        path: &'a Path<'a>,
        arguments: &'a [ast::Expr<'a>],
    ) -> Checked<Typed> {
        let (names, name, span) = (self.names, path.root, path.span);
        if name.text == "count" {
            let number = match arguments {
                [only] => self.count(only)?,
                _ => None,
            };
            let error =
                Diagnostic::new("this is nothing that `count` can count").at(span, "").help(
                    "write `count(Kind)`, `count(Kind@label)`, `count(p in Kind: e)`, \
                 `count(i in 0..3: e)`, or `count(q)` for a wait set",
                );
            return self.growing(number.ok_or_else(|| self.error(error))?, &[], span);
        }
        let error = if let Some(ours) = foreign_syntax::temporal_prefix(name.text) {
            Diagnostic::new(format!("the operator `{}` is written `{ours}`", name.text))
                .at(name.span, format!("write `{ours}`"))
        } else if foreign_syntax::is_next(name.text) {
            Diagnostic::new("there is no `next` operator")
                .at(name.span, "")
                .help(foreign_syntax::NO_NEXT)
        } else {
            let definitions = names.matching(|meaning| matches!(meaning, Meaning::Definition(_)));
            names.not_a("function", name, definitions.chain(["count"])).help(
                match names.global(name) {
                    Some(Meaning::Procedure(_)) => foreign_syntax::NO_RESULT,
                    _ => "declare one with `def name(a) = ...`; an array is indexed as `a[i]`",
                },
            )
        };
        Err(self.error(error))
    }

    fn count(&self, argument: &'a ast::Expr<'a>) -> Checked<Option<Growing>> {
        if let ExprKind::Path(path) = &*argument.kind
            && let Some(&Meaning::Process(id)) = self.names.global(path.root)
            && self.names.process(id).is_leader
        {
            self.kind(path.root)?;
        }
        Ok(match self.denote(argument, Polarity::Mixed)? {
            Denoted::Process(kind) if !self.names.process(kind).is_leader => {
                Some(Growing::Size(kind))
            }
            Denoted::Label(kind, label) => Some(Growing::AtLabel(kind, label)),
            Denoted::WaitSet(set) => Some(Growing::Sleepers(set)),
            _ => None,
        })
    }
}
