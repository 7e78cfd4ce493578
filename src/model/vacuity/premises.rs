//! The premises and triggers of a formula, however it is spelled.
//!
//! Each is the assumed side of a disjunction: `a implies b`, `not a or b` and `not (a and not b)`
//! all assume `a`. Inside a temporal operator that is a trigger, and outside all it is a premise.

use super::Suspicion;
use crate::model::program::{BinaryOp, Claim, Expr, Formula, Property};
use crate::model::{Diagnostic, Span};

/// Each warning is due if its property, a `reachable` or an `ltl`, has no run.
pub(crate) fn premises(property: &Property) -> Vec<Suspicion> {
    let Claim::Ltl { formula, atoms, triggers } = &property.claim else { return Vec::new() };
    let mut finder = Finder { property, atoms, triggers, found: Vec::new() };
    for &(atom, span) in triggers {
        let warning =
            Diagnostic::new("this trigger never occurs, so its `leadsto` holds vacuously")
                .at(span, "false in every reachable state");
        finder.add(Claim::Reachable(atoms[atom].clone()), warning);
    }
    finder.visit((formula, true), false);
    finder.found
}

/// A part, and whether it stands as it is or negated.
type Signed<'a, T> = (&'a T, bool);

struct Finder<'a> {
    property: &'a Property,
    atoms: &'a [Expr],
    /// Those of `leadsto`, whose places are known.
    triggers: &'a [(usize, Span)],
    found: Vec<Suspicion>,
}

impl Finder<'_> {
    fn visit(&mut self, part: Signed<Formula>, is_inside: bool) {
        let parts = disjuncts(part);
        match parts[..] {
            [(Formula::And(a, b) | Formula::Or(a, b), sign)] => {
                self.visit((a, sign), is_inside);
                self.visit((b, sign), is_inside);
            }
            [(Formula::Always(inner) | Formula::Eventually(inner), sign)] => {
                self.visit((inner, sign), true);
            }
            [(&Formula::Atom(atom), sign)] if is_inside => self.condition(&self.atoms[atom], sign),
            [_] => {}
            _ => self.disjunction(parts, is_inside),
        }
    }

    /// The assumed parts are the negated ones; failing that the conditions; failing that all. The
    /// last part is the conclusion if no other is.
    fn disjunction(&mut self, parts: Vec<Signed<Formula>>, is_inside: bool) {
        let rank = |&(part, sign): &Signed<Formula>| match *part {
            Formula::Atom(atom) => 1 + u8::from(sign == matches!(self.atoms[atom], Expr::Not(_))),
            _ => 2 * u8::from(!sign),
        };
        let highest = parts.iter().map(rank).max();
        let (mut assumed, mut concluded): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|part| Some(rank(part)) == highest);
        if concluded.is_empty() {
            concluded.extend(assumed.pop());
        }
        let atom = |&(part, sign): &Signed<Formula>| match *part {
            Formula::Atom(atom) if is_inside => Some((atom, sign)),
            _ => None,
        };
        match assumed.iter().map(atom).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[(atom, false)]) if self.triggers.iter().any(|known| known.0 == atom) => {}
            Some(atoms) => {
                let all = self.atoms;
                self.trigger(atoms.iter().map(|&(atom, sign)| (&all[atom], sign)).collect());
            }
            None => self.premise(&assumed, is_inside),
        }
        concluded.into_iter().for_each(|part| self.visit(part, is_inside));
    }

    /// An implication with no temporal operator is one atom.
    fn condition(&mut self, condition: &Expr, sign: bool) {
        let (mut open, mut assumed, mut concludes) = (vec![(condition, sign)], Vec::new(), false);
        while let Some((part, sign)) = open.pop() {
            match (part, sign) {
                (Expr::Not(inner), _) => open.push((inner, !sign)),
                (Expr::Binary(BinaryOp::Or, a, b), true)
                | (Expr::Binary(BinaryOp::And, a, b), false) => {
                    open.extend([(&**b, sign), (a, sign)])
                }
                (_, false) => assumed.push((part, sign)),
                (_, true) => concludes = true,
            }
        }
        // `not (a and b)` assumes neither, but `a implies not b` does.
        if !concludes {
            let is_implication = sign && matches!(condition, Expr::Binary(BinaryOp::Or, ..));
            assumed.truncate(if is_implication { assumed.len().saturating_sub(1) } else { 0 });
        }
        self.trigger(assumed);
    }

    /// The trigger is that each of `assumed` is false.
    fn trigger(&mut self, assumed: Vec<Signed<Expr>>) {
        let denied = |(part, sign): Signed<Expr>| match sign {
            true => Expr::Not(part.clone().into()),
            false => part.clone(),
        };
        let and = |a: Expr, b: Expr| Expr::Binary(BinaryOp::And, a.into(), b.into());
        if let Some(trigger) = balanced(assumed.into_iter().map(denied).collect(), and) {
            self.add(Claim::Reachable(trigger), self.warning(true));
        }
    }

    fn premise(&mut self, assumed: &[Signed<Formula>], is_inside: bool) {
        let signed = |&(part, sign): &Signed<Formula>| match sign {
            true => part.clone(),
            false => Formula::Not(part.clone().into()),
        };
        let or = |a: Formula, b: Formula| Formula::Or(a.into(), b.into());
        let Some(unmet) = balanced(assumed.iter().map(signed).collect(), or) else { return };
        let formula = if is_inside { Formula::Always(unmet.into()) } else { unmet };
        let claim = Claim::Ltl { formula, atoms: self.atoms.to_vec(), triggers: Vec::new() };
        self.add(claim, self.warning(is_inside));
    }

    fn warning(&self, is_trigger: bool) -> Diagnostic {
        let name = &self.property.name;
        let cause = match is_trigger {
            true => format!("a trigger of `{name}` never occurs"),
            false => format!("no fair run meets a premise of `{name}`"),
        };
        Diagnostic::new(format!("{cause}, so what should follow holds vacuously"))
            .at(self.property.span, "")
    }

    fn add(&mut self, claim: Claim, warning: Diagnostic) {
        self.found.push(Suspicion::new(&self.property.bound, claim, warning));
    }
}

/// The parts of which one must hold, in order, with no `not` on top.
fn disjuncts(whole: Signed<Formula>) -> Vec<Signed<Formula>> {
    let (mut open, mut parts) = (vec![whole], Vec::new());
    while let Some(part) = open.pop() {
        match part {
            (Formula::Not(inner), sign) => open.push((inner, !sign)),
            (Formula::Or(a, b), sign @ true) | (Formula::And(a, b), sign @ false) => {
                open.extend([(&**b, sign), (a, sign)]);
            }
            _ => parts.push(part),
        }
    }
    parts
}

/// Joins `parts` in order, and no deeper than it must.
fn balanced<T>(mut parts: Vec<T>, join: fn(T, T) -> T) -> Option<T> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let right = parts.split_off(parts.len() / 2);
    Some(join(balanced(parts, join)?, balanced(right, join)?))
}
