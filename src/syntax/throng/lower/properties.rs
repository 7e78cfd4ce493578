//! Checks the properties, and splits each formula into its temporal structure and its atoms.

use indexmap::IndexSet;

use super::balanced;
use super::environment::{Bound, Environment};
use super::names::{Names, Table, declare};
use super::typed::Typed;
use super::typer::{Context, Polarity, Typer};
use crate::model::program::{
    BinaryOp, Binding, CellKind, Claim, Expr, Formula, Program, Property, usage,
};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, Domain, ExprKind, Quantifier};
use crate::syntax::throng::lexer::{Connective, Prefix};
use crate::syntax::throng::log::{Checked, Log, Reported};

pub(crate) const ASSERTIONS: &str = "assertions";
/// A letter of an automaton has one bit for each.
const MAX_ATOMS: usize = 64;

/// The properties of the file, and then `assertions`.
pub(super) fn lower<'a>(
    names: &Names<'a>,
    properties: &'a [ast::Property<'a>],
) -> Checked<Vec<Property>> {
    let log = names.log;
    let mut declared = Table::new();
    let mut lowered = log.all(properties.iter().map(|property| {
        if property.name.text == ASSERTIONS {
            let error = Diagnostic::new("the property `assertions` is built in")
                .at(property.name.span, "choose another name");
            log.error(error);
        }
        declare(&mut declared, property.name, (), log);
        let mut environment = Environment::default();
        let bound = log.all(property.bound.iter().enumerate().map(|(index, binding)| {
            let kind = names.kind_of_contributor(binding.kind)?;
            let typer = Typer::new(names, Context::Ltl, &environment);
            environment = typer.bind(binding.name, Bound::OfProperty { index, kind });
            let fairness = binding.fairness.max(names.process(kind).fairness);
            Ok(Binding { name: binding.name.text.into(), kind, fairness })
        }))?;
        let (claim, may_fault) = claim(names, &environment, &property.claim)?;
        Ok(Property {
            name: property.name.text.into(),
            bound,
            claim,
            may_fault,
            span: property.span,
        })
    }))?;
    let (name, span, claim) = (ASSERTIONS.into(), Span::default(), Claim::Assertions);
    lowered.push(Property { name, bound: Vec::new(), claim, may_fault: false, span });
    Ok(lowered)
}

/// The claim, and whether evaluating it may fault.
fn claim<'a>(
    names: &Names<'a>,
    environment: &Environment<'a>,
    claim: &'a ast::Claim<'a>,
) -> Checked<(Claim, bool)> {
    let typer = |context| Typer::new(names, context, environment);
    let condition = |context, expr, claim: fn(Expr) -> Claim| {
        let typed = typer(context).condition(expr, Polarity::Positive)?;
        Ok((claim(*typed.expr), typed.may_fault))
    };
    match claim {
        ast::Claim::Invariant(expr) => condition(Context::Invariant, expr, Claim::Invariant),
        ast::Claim::Reachable(expr) => condition(Context::Reachable, expr, Claim::Reachable),
        ast::Claim::DeadlockFree => Ok((Claim::DeadlockFree, false)),
        ast::Claim::Ltl(expr) => {
            let mut splitter = Splitter::default();
            let formula = *splitter.formula(typer(Context::Ltl), expr)?;
            let Splitter { atoms, triggers, may_fault } = splitter;
            Ok((Claim::Ltl { formula, atoms: atoms.into_iter().collect(), triggers }, may_fault))
        }
    }
}

/// A condition outside every temporal operator is most likely short of an `always`, unless it
/// tells the starts apart.
pub(super) fn warn_of_start_conditions(program: &Program, written: &[ast::Property], log: &Log) {
    for (property, written) in program.properties.iter().zip(written) {
        let (Claim::Ltl { formula, atoms, .. }, ast::Claim::Ltl(expr)) =
            (&property.claim, &written.claim)
        else {
            continue;
        };
        let is_settled = |atom: usize| {
            let mut is_chosen = false;
            usage::reads(&atoms[atom], &mut |access| {
                is_chosen |= program.cells_of(property, access.scope)[access.first].start.is_none()
            });
            !is_chosen
        };
        if has_outer_atom(formula, &is_settled) {
            let warning = Diagnostic::new(
                "a condition outside every temporal operator speaks of the first state alone",
            )
            .at(expr.span, "in this formula")
            .help("for every state, write `always (...)` or use `leadsto`");
            log.warn(warning);
        }
    }
}

fn has_outer_atom(formula: &Formula, fits: &dyn Fn(usize) -> bool) -> bool {
    match formula {
        Formula::Atom(atom) => fits(*atom),
        Formula::Not(inner) => has_outer_atom(inner, fits),
        Formula::And(left, right) | Formula::Or(left, right) | Formula::Iff(left, right) => {
            has_outer_atom(left, fits) || has_outer_atom(right, fits)
        }
        Formula::Always(_) | Formula::Eventually(_) | Formula::Until(..) | Formula::Unless(..) => {
            false
        }
    }
}

/// Whether there is a temporal operator in `expr`, with its `def`s written out.
fn is_temporal<'a>(typer: Typer<'_, 'a>, expr: &'a ast::Expr<'a>) -> Checked<bool> {
    typer.names.log.tick(2)?;
    match &*expr.kind {
        kind if kind.is_temporal_operator() => Ok(true),
        ExprKind::Path(path) => match typer.expansion(path)? {
            Some((text, environment)) => {
                let _level = typer.names.descend(expr.span)?;
                is_temporal(typer.within(&environment), text)
            }
            None => Ok(false),
        },
        // One over contributors holds no temporal operator, and says so when it is checked.
        ExprKind::Quantified(_, binder, _) if matches!(binder.domain, Domain::Kind(_)) => Ok(false),
        kind => {
            let _level =
                typer.environment.is_body().then(|| typer.names.descend(expr.span)).transpose()?;
            let any = |found: bool, operand| Ok(found || is_temporal(typer, operand)?);
            kind.operands().into_iter().try_fold(false, any)
        }
    }
}

#[derive(Default)]
struct Splitter {
    atoms: IndexSet<Expr>,
    triggers: Vec<(usize, Span)>,
    may_fault: bool,
}

impl Splitter {
    fn formula<'a>(
        &mut self,
        typer: Typer<'_, 'a>,
        expr: &'a ast::Expr<'a>,
    ) -> Checked<Box<Formula>> {
        let (_level, is_temporal) = (typer.names.descend(expr.span)?, is_temporal(typer, expr)?);
        match &*expr.bare().kind {
            ExprKind::Prefix(prefix, inner) if is_temporal => {
                let inner = self.formula(typer, inner)?;
                Ok(Box::new(match prefix {
                    Prefix::Not => Formula::Not(inner),
                    Prefix::Always => Formula::Always(inner),
                    Prefix::Eventually => Formula::Eventually(inner),
                }))
            }
            ExprKind::Junction(op, operands) if is_temporal => self.junction(typer, *op, operands),
            ExprKind::Connective(op, left, right) if is_temporal => {
                self.connective(typer, *op, left, right)
            }
            ExprKind::Path(path)
                if is_temporal
                    && path.selectors.is_empty()
                    && let Some((text, environment)) = typer.expansion(path)? =>
            {
                typer
                    .names
                    .log
                    .in_call(path.span, || self.formula(typer.within(&environment), text))
            }
            ExprKind::Quantified(
                quantifier @ (Quantifier::Forall | Quantifier::Exists),
                binder,
                body,
            ) if is_temporal && let Domain::Range(first, last) = &binder.domain => {
                let copy =
                    |environment: Checked<_>| self.formula(typer.within(&environment?), body);
                let parts: Vec<_> =
                    typer.copies(binder, (first, last))?.map(copy).collect::<Checked<_>>()?;
                let is_forall = *quantifier == Quantifier::Forall;
                match parts.is_empty() {
                    true => self.atom(
                        typer,
                        Typed::constant(CellKind::Bool, is_forall.into()),
                        expr.span,
                    ),
                    false => joined(if is_forall { BinaryOp::And } else { BinaryOp::Or }, parts),
                }
            }
            _ => self.atom(typer, typer.condition(expr, Polarity::Mixed)?, expr.span),
        }
    }

    fn atom(&mut self, typer: Typer, condition: Typed, span: Span) -> Checked<Box<Formula>> {
        self.may_fault |= condition.may_fault;
        match self.atoms.insert_full(*condition.expr) {
            (index @ ..MAX_ATOMS, _) => Ok(Box::new(Formula::Atom(index))),
            (MAX_ATOMS, _) => {
                let message =
                    format!("a formula may have at most {MAX_ATOMS} different conditions");
                let error = Diagnostic::new(message).at(span, "this is one too many");
                Err(typer.error(error.help("split the property into several")))
            }
            _ => Err(Reported),
        }
    }

    /// Neighbours without a temporal operator form one atom, in which they still short-circuit.
    fn junction<'a>(
        &mut self,
        typer: Typer<'_, 'a>,
        op: BinaryOp,
        mut operands: &'a [ast::Expr<'a>],
    ) -> Checked<Box<Formula>> {
        let log = typer.names.log;
        let temporal = log.all(operands.iter().map(|operand| is_temporal(typer, operand)))?;
        let parts = log.all(temporal.chunk_by(|left, right| !left && !right).map(|run| {
            match operands.split_off(..run.len()).unwrap_or_default() {
                [only] => self.formula(typer, only),
                run => self.atom(typer, typer.junction(op, run, Polarity::Mixed)?, run[0].span),
            }
        }))?;
        joined(op, parts)
    }

    fn connective<'a>(
        &mut self,
        typer: Typer<'_, 'a>,
        op: Connective,
        left: &'a ast::Expr<'a>,
        right: &'a ast::Expr<'a>,
    ) -> Checked<Box<Formula>> {
        let (first, second) = (self.formula(typer, left), self.formula(typer, right));
        let (first, second) = (first?, second?);
        let implies = |cause, effect| Formula::Or(Box::new(Formula::Not(cause)), effect);
        Ok(Box::new(match op {
            Connective::Until => Formula::Until(first, second),
            Connective::Unless => Formula::Unless(first, second),
            Connective::Iff => Formula::Iff(first, second),
            Connective::Implies => implies(first, second),
            Connective::LeadsTo => {
                if let Formula::Atom(trigger) = *first {
                    self.triggers.push((trigger, left.span));
                }
                Formula::Always(Box::new(implies(first, Box::new(Formula::Eventually(second)))))
            }
        }))
    }
}

#[allow(clippy::vec_box, reason = "the parts end up boxed in the formula")]
fn joined(op: BinaryOp, parts: Vec<Box<Formula>>) -> Checked<Box<Formula>> {
    let join = if op == BinaryOp::And { Formula::And } else { Formula::Or };
    balanced(parts, |left, right| Ok(Box::new(join(left, right))))
}
