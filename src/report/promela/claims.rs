//! The bodies of never claims.

use indexmap::IndexSet;

use super::choice;
use super::term::{Refusal, Term};
use crate::budget::{Budget, Meter};
use crate::ltl::{self, Edge};
use crate::model::program::Formula;

/// Building an automaton ends after this much work; Spin could not compile a larger one.
const MOST_TICKS: u64 = 1 << 24;

/// Accepts the runs that reach a state with `condition`.
pub(super) fn reaches(condition: &Term) -> String {
    format!("    do\n    :: atomic {{ {condition} -> assert(false) }}\n    :: else\n    od\n")
}

/// Accepts the fair runs that break `formula`, and stops at a state with `fault`. It follows only
/// runs in which one premise is true at first, and the other ever after.
///
/// Spin has one kind of accepting state, so the claim waits for the marks of the automaton one
/// after another, and last for the token of fairness to finish a round.
pub(super) fn violates(
    formula: &Formula,
    atoms: &[Term],
    fault: &Term,
    [first_premise, premise]: &[Term; 2],
) -> Result<String, Refusal> {
    fault.flaw.map_or(Ok(()), Err)?;
    let budget = Budget::new();
    let meter = Meter::new(&budget);
    let automaton = meter.capped(MOST_TICKS, || ltl::violations(formula, &meter));
    let automaton = automaton.ok().flatten().ok_or("its automaton is too large")?;
    let (awaiting_round, accepting) = (automaton.marks, automaton.marks + 1);
    let label = |(state, level): (u32, u32)| {
        if level == accepting { format!("accept_q{state}") } else { format!("q{state}_{level}") }
    };
    let round_is_over = Term::condition("(turn == ROUND)".into());
    let mut states = IndexSet::from([(0, 0)]);
    let mut blocks = Vec::new();
    while let Some(&(state, level)) = states.get_index(blocks.len()) {
        let mut options = Vec::new();
        for edge in &automaton.edges[state as usize] {
            let awaited = if level == accepting { 0 } else { level };
            let next = (awaited..awaiting_round).find(|mark| edge.marks >> mark & 1 == 0);
            let guard = guard(edge, atoms);
            let outcomes = match next {
                Some(level) => vec![(guard, level)],
                None => vec![
                    (guard.and(&round_is_over), accepting),
                    (guard.and(&round_is_over.not()), awaiting_round),
                ],
            };
            for (guard, level) in outcomes.into_iter().filter(|(guard, _)| !guard.is_false()) {
                guard.flaw.map_or(Ok(()), Err)?;
                states.insert((edge.to, level));
                options.push((guard, label((edge.to, level))));
            }
        }
        blocks.push((label((state, level)), options));
    }
    // Spin takes a bare `true` that leads back to its own state for a mistake, hence `ready`.
    let block = |label: &str, premise: &str, options: &[(Term, String)]| {
        let option =
            |(guard, target): &(Term, String)| format!("{premise} && {guard} -> goto {target}");
        let waiting = (label == "wait").then(|| "!ready -> goto wait".into());
        let faulting =
            (!fault.is_false()).then(|| format!("atomic {{ ready && {fault} -> assert(false) }}"));
        let options = waiting.into_iter().chain(faulting).chain(options.iter().map(option));
        choice(label, "", &options.collect::<Vec<_>>())
    };
    let start = block("wait", &first_premise.text, &blocks[0].1);
    Ok(blocks
        .iter()
        .fold(start, |text, (label, options)| text + &block(label, &premise.text, options)))
}

fn guard(edge: &Edge, atoms: &[Term]) -> Term {
    atoms.iter().enumerate().fold(Term::constant(true), |guard, (index, atom)| {
        match (edge.required >> index & 1, edge.forbidden >> index & 1) {
            (0, 0) => guard,
            (_, 0) => guard.and(atom),
            (0, _) => guard.and(&atom.not()),
            _ => Term::constant(false),
        }
    })
}
