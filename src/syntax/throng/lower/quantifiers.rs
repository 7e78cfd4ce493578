//! `forall`, `exists` and `count`, over contributors and over ranges.

use super::balanced;
use super::environment::{Bound, Environment};
use super::typed::Typed;
use super::typer::{Context, Polarity, Typer};
use crate::model::program::{BinaryOp, CellKind, CrowdExpr, Expr, Growing, Members};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, Binder, Domain, Name, Quantifier, Selection};
use crate::syntax::throng::log::Checked;

impl<'a> Typer<'_, 'a> {
    /// The environment of each copy that `binder` makes for the range `first..last`.
    pub(super) fn copies(
        &self,
        binder: &Binder<'a>,
        (first, last): (&'a ast::Expr<'a>, &'a ast::Expr<'a>),
    ) -> Checked<impl Iterator<Item = Checked<Environment<'a>>>> {
        if let Some(other) = binder.other {
            let error = Diagnostic::new("`other` leaves out a contributor, and this is a range");
            self.error(error.at(other, "remove this"));
        }
        let span = first.span.to(last.span);
        let [low, high] = [first, last].map(|end| self.constant(end, CellKind::Int));
        let (low, high, name) = (low?, high?, binder.name);
        self.names.foresee(if low > high { 0 } else { high.abs_diff(low) }, span)?;
        Ok((low..=high).map(move |value| {
            self.names.expand(span)?;
            Ok(self.bind(name, Bound::Index { value, is_last: value == high }))
        }))
    }

    /// The contributors that `binder` and `condition` select, the environment in which their name
    /// is bound, and the condition again for its depth.
    fn members(
        &self,
        (binder, kind): (&Binder<'a>, Name<'a>),
        condition: Option<&'a ast::Expr<'a>>,
        span: Span,
    ) -> Checked<(Members, Environment<'a>, Typed)> {
        self.require_state(span)?;
        if let Some(around) = self.for_each {
            let error = Diagnostic::new("one look at all contributors cannot hold another")
                .at(span, "")
                .at(around, "this is worked out for each contributor")
                .help("move the inner one out, or compare counts; a property can start with `forall a, b in Kind:`");
            return Err(self.error(error));
        }
        let kind = self.kind(kind)?;
        if let Some(other) = binder.other.filter(|_| self.own != Some(kind)) {
            let name = self.names.process(kind).name;
            let error =
                Diagnostic::new(format!("`other` is for a `{name}` that leaves itself out"))
                    .at(other, format!("this is not a step of a `{name}`"))
                    .help("remove it; to leave out somebody else, compare: `p != owner`");
            self.error(error);
        }
        let level = self.level;
        let environment = self.bind(binder.name, Bound::Picked { level, kind });
        let head = span.to(binder.name.span);
        let inner = Typer { level: level + 1, for_each: Some(head), ..self.within(&environment) };
        let mut typed = match condition {
            Some(condition) => inner.condition(condition, Polarity::Mixed)?,
            None => Typed::constant(CellKind::Bool, 1),
        };
        let condition = std::mem::replace(&mut *typed.expr, Expr::Constant(0));
        Ok((
            Members { kind, level, others_only: binder.other.is_some(), condition },
            environment,
            typed,
        ))
    }

    /// The contributors that a `for` or a `with` acts on, and the environment of its block.
    pub(super) fn selected(
        &self,
        selection: &'a Selection<'a>,
    ) -> Checked<(Members, Environment<'a>)> {
        let Selection { binder, condition, span } = selection;
        let Domain::Kind(kind) = binder.domain else {
            let error =
                Diagnostic::new("`with` picks a contributor, and this is a range").at(*span, "");
            return Err(
                self.error(error.help("choose a number with `i = any`, and test it with `await`"))
            );
        };
        let (members, environment, _) = self.members((binder, kind), condition.as_ref(), *span)?;
        Ok((members, environment))
    }

    /// The environment of each round of a `for` over a range.
    pub(super) fn rounds(
        &self,
        Selection { binder, condition, .. }: &'a Selection<'a>,
    ) -> Checked<impl Iterator<Item = Checked<Environment<'a>>>> {
        let Domain::Range(first, last) = &binder.domain else {
            unreachable!("the caller has looked")
        };
        if let Some(condition) = condition {
            let error = Diagnostic::new("`where` selects contributors, and this is a range");
            self.error(error.at(condition.span, "").help("put an `if` inside the block"));
        }
        self.copies(binder, (first, last))
    }

    pub(super) fn quantified(
        &self,
        (quantifier, binder, body): (Quantifier, &'a Binder<'a>, &'a ast::Expr<'a>),
        span: Span,
        polarity: Polarity,
    ) -> Checked<Typed> {
        let kind = match &binder.domain {
            Domain::Kind(kind) => *kind,
            Domain::Range(first, last) => {
                let polarity =
                    if quantifier == Quantifier::Count { Polarity::Mixed } else { polarity };
                let copy =
                    |environment: Checked<_>| self.within(&environment?).condition(body, polarity);
                let parts =
                    self.copies(binder, (first, last))?.map(copy).collect::<Checked<_>>()?;
                return self.join(quantifier, parts, span);
            }
        };
        let (mut members, _, condition) = self.members((binder, kind), Some(body), span)?;
        if quantifier == Quantifier::Count {
            return self.growing(Growing::Count(members), &[&condition], span);
        }
        if quantifier == Quantifier::Forall {
            members.condition = Expr::Not(Box::new(members.condition));
        }
        let exists = Typed::test(Expr::Crowd(Box::new(CrowdExpr::Exists(members))));
        let exists = exists.over(&[&condition], span, self.names.log)?;
        Ok(if quantifier == Quantifier::Forall { exists.negated() } else { exists })
    }

    fn join(&self, quantifier: Quantifier, mut parts: Vec<Typed>, span: Span) -> Checked<Typed> {
        let (op, kind, neutral) = match quantifier {
            Quantifier::Forall => (BinaryOp::And, CellKind::Bool, 1),
            Quantifier::Exists => (BinaryOp::Or, CellKind::Bool, 0),
            Quantifier::Count => (BinaryOp::Add, CellKind::Int, 0),
        };
        parts.iter_mut().for_each(|part| part.kind = kind);
        if parts.is_empty() {
            return Ok(Typed::constant(kind, neutral));
        }
        balanced(parts, |left, right| left.apply(op, right, span, self.names.log))
    }

    /// The word that binds a contributor at the start of the property at hand.
    pub(super) fn binding_word(&self) -> &'static str {
        if self.context == Context::Reachable { "exists" } else { "forall" }
    }
}
