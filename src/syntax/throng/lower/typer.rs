//! Where an expression stands, which decides what it may mention.

use super::environment::{Bound, Environment};
use super::names::{Names, declared_twice};
use crate::model::program::ProcessId;
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::Name;
use crate::syntax::throng::log::{Checked, Reported};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Constant,
    /// An `assume`, or the first value of a `nat` or an `int`.
    Assumption,
    Step,
    Invariant,
    Reachable,
    Ltl,
}

/// How the truth of a part bears on the truth of the whole condition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Polarity {
    Positive,
    Negative,
    /// Both ways, as under `iff`.
    Mixed,
}

impl Polarity {
    pub(super) fn flipped(self) -> Self {
        match self {
            Polarity::Positive => Polarity::Negative,
            Polarity::Negative => Polarity::Positive,
            Polarity::Mixed => Polarity::Mixed,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Typer<'t, 'a> {
    pub names: &'t Names<'a>,
    pub context: Context,
    pub environment: &'t Environment<'a>,
    /// The process that takes the step.
    pub own: Option<ProcessId>,
    /// How many contributors are picked around here.
    pub level: usize,
    /// The quantifier, `for` or `with` that goes through this text for each contributor.
    pub for_each: Option<Span>,
}

impl<'t, 'a> Typer<'t, 'a> {
    pub(super) fn new(
        names: &'t Names<'a>,
        context: Context,
        environment: &'t Environment<'a>,
    ) -> Self {
        Typer { names, context, environment, own: None, level: 0, for_each: None }
    }

    pub(super) fn within<'u>(&self, environment: &'u Environment<'a>) -> Typer<'u, 'a>
    where
        't: 'u,
    {
        Typer { environment, ..*self }
    }

    pub(super) fn error(&self, error: Diagnostic) -> Reported {
        self.names.log.error(error)
    }

    /// The environment with one more name, which may hide no other.
    pub(super) fn bind(&self, name: Name<'a>, bound: Bound<'a>) -> Environment<'a> {
        let own = self.own.filter(|_| !self.environment.is_body());
        let local = own.and_then(|own| self.names.process(own).locals.get(name.text));
        match self.environment.get(name.text).map(|(span, _)| span).or(local.map(|local| local.0)) {
            Some(other) => drop(self.error(declared_twice(name, other))),
            None => self.names.refuse_hiding(name),
        }
        self.environment.with(name, bound)
    }

    /// Fails where the state is out of sight.
    pub(super) fn require_state(&self, span: Span) -> Checked<()> {
        match self.context {
            Context::Constant | Context::Assumption => Err(self.not_constant(span)),
            _ => Ok(()),
        }
    }

    pub(super) fn not_constant(&self, span: Span) -> Reported {
        let text = self.names.log.quote(span);
        let error = match self.context {
            Context::Assumption => Diagnostic::new(format!("`{text}` is not known before the run"))
                .help("`assume` and first values see constants, parameters and `count(Kind)`"),
            _ => Diagnostic::new(format!("expected a constant, found `{text}`")),
        };
        self.error(error.at(span, "this depends on the state"))
    }
}
