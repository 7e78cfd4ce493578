//! What holds of all runs of an automaton, and can be read off its rules.

use crate::budget::{Meter, Stop};
use crate::math::graph::{Components, Lists};
use crate::model::automaton::{Automaton, Formula, Formulas, Node, Rule, Truths};

pub(crate) struct Context<'a> {
    pub automaton: &'a Automaton,
    pub formulas: &'a Formulas,
    pub violation: Formula,
    /// The start, the guards and the violation with all their parts and negations, ascending.
    pub parts: Vec<Formula>,
    pub(super) parents: Lists<Formula>,
    /// For each location, the rules that leave it and change the state.
    pub(super) leaving: Lists<usize>,
    /// The formulas that stay true once they are.
    pub stable: Truths,
    /// The formulas whose truth changes finitely often.
    pub(super) settling: Truths,
    /// For each rule, whether it is not known to fire finitely often.
    pub(super) recurrent: Vec<bool>,
    /// For each location a rank that no rule raises, unless that is known to fire finitely often.
    pub ranks: Vec<u32>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        automaton: &'a Automaton,
        violation: Formula,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let Automaton { formulas, rules, variables, .. } = automaton;
        meter.tick(4 * (rules.len() + formulas.count()))?;
        let roots =
            rules.iter().map(|rule| rule.guard).chain([automaton.start, violation, Formula::TRUE]);
        let parts = formulas.parts(roots.flat_map(|root| [root, !root]));
        let stable = stable_under(formulas, &parts, &Vec::from_iter(rules), meter)?;

        // A rule that lowers a form which none raises, and needs it at least 0, fires finitely often.
        let is_spent = |rule: &Rule| {
            let mut needs = formulas.atoms(automaton.conjuncts(&rule.guard));
            needs.any(|(atom, form)| stable.has(!atom) && rule.slope(form) < 0)
        };
        let lasting: Vec<_> = rules.iter().map(|r| !r.effect.is_empty() && !is_spent(r)).collect();
        let edges = rules.iter().zip(&lasting).filter(|(_, lasts)| **lasts);
        let edges = edges.map(|(rule, _)| (rule.from.index(), rule.to.index()));
        let components = Components::new(variables.len(), edges);
        let is_cyclic = |rule: &Rule| components.together(rule.from.index(), rule.to.index());
        let recurrent: Vec<_> =
            rules.iter().zip(lasting).map(|(r, lasts)| lasts && is_cyclic(r)).collect();

        let late: Vec<_> = rules.iter().zip(&recurrent).filter(|r| *r.1).map(|r| r.0).collect();
        let stable_late = stable_under(formulas, &parts, &late, meter)?;
        let mut settling = formulas.none();
        for &part in &parts {
            let mut children = formulas.node(part).children().iter();
            let by_parts = children.len() > 0 && children.all(|&child| settling.has(child));
            settling.set(part, by_parts || stable_late.has(part) || stable_late.has(!part));
        }
        let links = parts.iter().flat_map(|&parent| {
            formulas.node(parent).children().iter().map(move |child| (child.index(), parent))
        });
        let effective = rules.iter().enumerate().filter(|(_, rule)| !rule.effect.is_empty());
        Ok(Context {
            parents: Lists::new(formulas.count(), links),
            leaving: Lists::new(
                variables.len(),
                effective.map(|(id, rule)| (rule.from.index(), id)),
            ),
            ranks: components.of,
            automaton,
            formulas,
            violation,
            parts,
            stable,
            settling,
            recurrent,
        })
    }
}

/// Those of `parts` that stay true once they are, while only `rules` fire. For an atom this means
/// that none of them lowers its form.
fn stable_under(
    formulas: &Formulas,
    parts: &[Formula],
    rules: &[&Rule],
    meter: &Meter,
) -> Result<Truths, Stop> {
    let mut stable = formulas.none();
    for &part in parts {
        let is_stable = match formulas.node(part) {
            Node::Atom(form) => {
                let lowering = rules.iter().position(|rule| rule.slope(form) < 0);
                meter.tick(1 + lowering.unwrap_or(rules.len()))?;
                lowering.is_none()
            }
            Node::Always(_) => true,
            other => other.children().iter().all(|&child| stable.has(child)),
        };
        stable.set(part, is_stable);
    }
    Ok(stable)
}
