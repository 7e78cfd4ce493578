//! Why a solution is no run, and the refinements that would rule it out.

use super::schedule::Jam;
use super::solution::Solution;
use crate::budget::{Meter, Stop};
use crate::evidence::{Pace, Schema};
use crate::model::automaton::{Form, Formula, Node, Sort, Truths, Var};
use crate::model::certificate::Refinement;

/// For the facts that the states at the cuts do not make true.
pub(super) fn unmet_facts(
    schema: &Schema,
    solution: &Solution,
    meter: &Meter,
) -> Result<Vec<Refinement>, Stop> {
    let (formulas, parts) = (schema.context.formulas, &schema.context.parts);
    let (mut promises, mut alternatives) = (Vec::new(), Vec::new());
    let mut next: Option<Truths> = None;
    for cut in (0..schema.cuts.len()).rev() {
        meter.tick(formulas.ticks(parts))?;
        let truths = formulas.evaluate(parts, next.as_ref(), |form| solution.holds(cut, form));
        for fact in schema.cuts[cut].facts.iter().filter(|&fact| !truths.has(fact)) {
            match formulas.node(fact) {
                &Node::Eventually(part) => {
                    let is_passed_on = next.is_some() && schema.knows(cut + 1, fact);
                    let is_new = !is_passed_on && !schema.knows(cut, part);
                    promises.extend(is_new.then_some(Refinement::Witness(cut, fact)));
                }
                Node::Any(parts) if !parts.iter().any(|&part| schema.knows(cut, part)) => {
                    let open = parts.iter().filter(|&&part| schema.is_open(cut, part));
                    alternatives.extend(open.take(2).map(|&part| Refinement::Decide(cut, part)));
                }
                _ => {}
            }
        }
        next = Some(truths);
    }
    // A promise that is renewed for ever would starve the alternatives.
    Ok(if alternatives.is_empty() { promises } else { alternatives })
}

/// For the rules that fire although, by the states around their segment, their guard is never true.
pub(super) fn unmet_guards(
    schema: &Schema,
    solution: &Solution,
    meter: &Meter,
) -> Result<Vec<Refinement>, Stop> {
    let context = schema.context;
    let mut found = Vec::new();
    for (segment, firings) in solution.firings.iter().enumerate() {
        let end = segment + usize::from(schema.segments[segment].pace == Pace::Many);
        let may_hold = |form: &Form| solution.holds(segment, form) || solution.holds(end, form);
        for &(rule, _) in firings {
            let guard = context.automaton.rules[rule].guard;
            for (atom, form) in culprits(schema, guard, may_hold, meter)? {
                // Far from the segment, it says the most if the atom is false.
                let is_false = |cut: &usize| !solution.holds(*cut, form);
                let cut = match (context.stable.has(atom), context.stable.has(!atom)) {
                    (true, _) => (end..schema.cuts.len()).take_while(is_false).last(),
                    (_, true) => (0..=segment).rev().take_while(is_false).last(),
                    _ => (end == segment).then_some(segment),
                };
                let open = cut.filter(|&cut| schema.is_open(cut, atom));
                found.extend(open.map(|cut| Refinement::Decide(cut, atom)));
            }
        }
    }
    Ok(found)
}

/// The false atoms of `guard`, if it is false.
fn culprits<'a>(
    schema: &Schema<'a>,
    guard: Formula,
    holds: impl Fn(&Form) -> bool,
    meter: &Meter,
) -> Result<Vec<(Formula, &'a Form)>, Stop> {
    let formulas = schema.context.formulas;
    let parts = formulas.parts([guard]);
    meter.tick(2 * formulas.ticks(&parts))?;
    let truths = formulas.evaluate(&parts, None, holds);
    let is_culprit = |atom: &(Formula, _)| !truths.has(guard) && !truths.has(atom.0);
    Ok(formulas.atoms(&parts).filter(is_culprit).collect())
}

/// For the thresholds that have to be crossed at some point of the segment, which is not yet fixed.
pub(super) fn crossings(
    schema: &Schema,
    solution: &Solution,
    jam: &Jam,
    meter: &Meter,
) -> Result<Vec<Refinement>, Stop> {
    let (context, segment) = (schema.context, jam.segment);
    let mut found = Vec::new();
    for rule in jam.rules.iter().map(|&rule| &context.automaton.rules[rule]) {
        let holds = |form: &Form| solution.lenient(form, &jam.state) >= 0;
        for (atom, _) in culprits(schema, rule.guard, holds, meter)? {
            let Some(rising) = [atom, !atom].into_iter().find(|&atom| context.stable.has(atom))
            else {
                continue;
            };
            let is_many = schema.segments[segment].pace == Pace::Many;
            let ends = &[segment, segment + 1][..1 + usize::from(is_many)];
            found.extend(match ends.iter().find(|&&cut| schema.is_open(cut, atom)) {
                Some(&cut) => Some(Refinement::Decide(cut, atom)),
                None => {
                    (is_many && schema.knows(segment, !rising) && schema.knows(segment + 1, rising))
                        .then_some(Refinement::Flip(segment, rising))
                }
            });
        }
    }
    Ok(found)
}

/// For the numbers that are not whole: parameters first, and firings only if all states are whole.
pub(super) fn fractions(schema: &Schema, solution: &Solution) -> Vec<Refinement> {
    let automaton = schema.context.automaton;
    let split = |(cut, var): (usize, Var)| {
        let number = solution.states[cut][var.index()];
        let is_new = cut == 0 || solution.states[cut - 1][var.index()] != number;
        (is_new && number % solution.scale != 0)
            .then(|| Refinement::Split(cut, Form::var(var, -(number / solution.scale) - 1)))
    };
    for sort in [Sort::Parameter, Sort::Shared, Sort::Location] {
        let all =
            (0..schema.cuts.len()).flat_map(|cut| automaton.vars(sort).map(move |var| (cut, var)));
        let splits: Vec<_> = all.filter_map(split).take(3).collect();
        if !splits.is_empty() {
            return splits;
        }
    }
    firings(schema, solution, |_, _, count| count % solution.scale != 0)
}

/// The last resort: to single out one step of a rule that `selects` by segment, rule and count.
pub(super) fn firings(
    schema: &Schema,
    solution: &Solution,
    selects: impl Fn(usize, usize, i64) -> bool,
) -> Vec<Refinement> {
    let mut found = Vec::new();
    for (segment, firings) in solution.firings.iter().enumerate() {
        let is_fixed = matches!(schema.segments[segment].pace, Pace::Only(_));
        let selected =
            firings.iter().filter(|&&(rule, count)| !is_fixed && selects(segment, rule, count));
        found.extend(selected.map(|&(rule, _)| Refinement::Fire(segment, rule)));
    }
    found
}
