//! Checks the properties, and splits each formula into its temporal structure and its atoms.

use indexmap::IndexSet;

use super::balanced;
use super::count::Polarity;
use super::expressions::{Context, Typer};
use super::names::{Names, Table, declare};
use super::points::RESTING_PREFIX;
use super::typed::Typed;
use crate::model::program::{BinaryOp, Binding, Claim, Expr, Formula, Property};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, ExprKind};
use crate::syntax::throng::lexer::{Connective, Prefix};
use crate::syntax::throng::log::{Checked, Reported};

const ASSERTIONS: &str = "assertions";
/// A letter of an automaton has one bit for each.
const MAX_ATOMS: usize = 64;

/// The properties of the file, and then `assertions`.
pub(super) fn lower(names: &Names, properties: &[ast::Property]) -> Checked<Vec<Property>> {
    let log = names.log;
    if properties.iter().any(|property| matches!(property.claim, ast::Claim::DeadlockFree)) {
        warn_of_fleeting_rests(names);
    }
    let mut declared = Table::new();
    let mut lowered = log.all(properties.iter().map(|property| {
        if property.name.text == ASSERTIONS {
            let error = Diagnostic::new("the property `assertions` is built in")
                .at(property.name.span, "choose another name");
            log.error(error);
        }
        declare(&mut declared, property.name, (), log);
        let bound = bindings(names, &property.bound)?;
        let claim = claim(names, &bound, &property.claim)?;
        Ok(Property { name: property.name.text.into(), bound, claim, span: property.span })
    }))?;
    let (name, span) = (ASSERTIONS.into(), Span::default());
    lowered.push(Property { name, bound: Vec::new(), claim: Claim::Assertions, span });
    Ok(lowered)
}

fn warn_of_fleeting_rests(names: &Names) {
    for (name, (span, label)) in names.processes.iter().flat_map(|process| &process.labels) {
        if label.is_fleeting && name.starts_with(RESTING_PREFIX) {
            let warning = Diagnostic::new(format!("`{name}` does not let its `either` rest"))
                .at(*span, "control at an `either` lies in none of its branches yet")
                .help("move the label before the `either`");
            names.log.warn(warning);
        }
    }
}

fn bindings(names: &Names, bindings: &[ast::Binding]) -> Checked<Vec<Binding>> {
    let mut declared = Table::new();
    names.log.all(bindings.iter().map(|&ast::Binding { name, kind, fair }| {
        names.refuse_hiding(name);
        declare(&mut declared, name, (), names.log);
        let kind = names.kind_of_contributor(kind)?;
        Ok(Binding { name: name.text.into(), kind, fair: fair || names.process(kind).fair })
    }))
}

fn claim(names: &Names, bound: &[Binding], claim: &ast::Claim) -> Checked<Claim> {
    let typer = |context| Typer { bound, ..Typer::new(names, context) };
    let condition = |context, expr| Ok(*typer(context).condition(expr, Polarity::Positive)?.expr);
    Ok(match claim {
        ast::Claim::Invariant(expr) => Claim::Invariant(condition(Context::Invariant, expr)?),
        ast::Claim::Reachable(expr) => Claim::Reachable(condition(Context::Reachable, expr)?),
        ast::Claim::DeadlockFree => Claim::DeadlockFree,
        ast::Claim::Ltl(expr) => {
            let (atoms, triggers) = Default::default();
            let mut splitter = Splitter { typer: typer(Context::Ltl), atoms, triggers };
            let formula = *splitter.formula(expr)?;
            if looks_at_the_start(&formula) {
                let warning = Diagnostic::new(
                    "a condition outside every temporal operator speaks of the first state alone",
                )
                .at(expr.span, "in this formula")
                .help("for every state, write `always (...)` or use `leadsto`");
                names.log.warn(warning);
            }
            let Splitter { atoms, triggers, .. } = splitter;
            Claim::Ltl { formula, atoms: atoms.into_iter().collect(), triggers }
        }
    })
}

fn looks_at_the_start(formula: &Formula) -> bool {
    match formula {
        Formula::Atom(_) => true,
        Formula::Not(inner) => looks_at_the_start(inner),
        Formula::And(left, right) | Formula::Or(left, right) | Formula::Iff(left, right) => {
            looks_at_the_start(left) || looks_at_the_start(right)
        }
        Formula::Always(_) | Formula::Eventually(_) | Formula::Until(..) | Formula::Unless(..) => {
            false
        }
    }
}

struct Splitter<'s, 'a> {
    typer: Typer<'s, 'a>,
    atoms: IndexSet<Expr>,
    triggers: Vec<(usize, Span)>,
}

impl Splitter<'_, '_> {
    fn formula(&mut self, expr: &ast::Expr) -> Checked<Box<Formula>> {
        match &*expr.bare().kind {
            ExprKind::Prefix(prefix, inner) if expr.is_temporal => {
                let inner = self.formula(inner)?;
                Ok(Box::new(match prefix {
                    Prefix::Not => Formula::Not(inner),
                    Prefix::Always => Formula::Always(inner),
                    Prefix::Eventually => Formula::Eventually(inner),
                }))
            }
            ExprKind::Junction(op, operands) if expr.is_temporal => self.junction(*op, operands),
            ExprKind::Connective(op, left, right) if expr.is_temporal => {
                self.connective(*op, left, right)
            }
            _ => self.atom(self.typer.condition(expr, Polarity::Mixed)?, expr.span),
        }
    }

    fn atom(&mut self, condition: Typed, span: Span) -> Checked<Box<Formula>> {
        match self.atoms.insert_full(*condition.expr) {
            (index @ ..MAX_ATOMS, _) => Ok(Box::new(Formula::Atom(index))),
            (MAX_ATOMS, _) => {
                let message =
                    format!("a formula may have at most {MAX_ATOMS} different conditions");
                let error = Diagnostic::new(message).at(span, "this is one too many");
                Err(self.typer.error(error.help("split the property into several")))
            }
            _ => Err(Reported),
        }
    }

    /// Neighbours without a temporal operator form one atom, in which they still short-circuit.
    fn junction(&mut self, op: BinaryOp, operands: &[ast::Expr]) -> Checked<Box<Formula>> {
        let log = self.typer.names.log;
        let runs = operands.chunk_by(|left, right| !left.is_temporal && !right.is_temporal);
        let parts = log.all(runs.map(|run| match run {
            [only] => self.formula(only),
            _ => self.atom(self.typer.junction(op, run, Polarity::Mixed)?, run[0].span),
        }))?;
        let join = if op == BinaryOp::And { Formula::And } else { Formula::Or };
        balanced(parts, |left, right| Ok(Box::new(join(left, right))))
    }

    fn connective(
        &mut self,
        op: Connective,
        left: &ast::Expr,
        right: &ast::Expr,
    ) -> Checked<Box<Formula>> {
        let (first, second) = (self.formula(left), self.formula(right));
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
