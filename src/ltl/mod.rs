//! Formula to automaton. The result depends on the formula alone, since certificates name its
//! states by number. [`tailored`] takes over where that is too large.

mod normal;
mod obligations;
mod tableau;
pub(crate) mod tailored;
#[cfg(test)]
mod tests;

use crate::budget::{Meter, Stop};
use crate::model::program::Formula;

/// One bit for each atom of a formula, set where the atom is true. There are at most 64 atoms.
pub(crate) type Letter = u64;

/// An automaton over the states of a run, with its acceptance marks on edges. It starts in state
/// 0, and its first edge reads the run's first state.
#[derive(Clone, Debug, Default)]
pub(crate) struct Automaton {
    /// The edges from each state.
    pub edges: Vec<Vec<Edge>>,
    /// An infinite run is accepted if it meets each of the marks `0..marks` infinitely often.
    pub marks: u32,
    /// If it meets one of these marks infinitely often, it must also meet the next lower one, its
    /// *response*, infinitely often. Such pairs take the highest bits. Only [`tailored`] has any.
    pub requests: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    /// The atoms that must be true, and those that must be false.
    pub required: Letter,
    pub forbidden: Letter,
    pub to: u32,
    pub marks: u64,
}

impl Edge {
    pub(crate) fn reads(&self, letter: Letter) -> bool {
        self.required & !letter == 0 && self.forbidden & letter == 0
    }
}

impl Automaton {
    /// Where `state` can go on `letter`, each with all the marks that it can meet on the way there.
    pub(crate) fn successors(&self, state: u32, letter: Letter) -> Vec<(u32, u64)> {
        let mut successors = std::collections::BTreeMap::new();
        for edge in self.edges[state as usize].iter().filter(|edge| edge.reads(letter)) {
            *successors.entry(edge.to).or_default() |= edge.marks;
        }
        successors.into_iter().collect()
    }
}

/// Which runs an automaton is to judge.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Horizon {
    Finite,
    Infinite,
}

/// A generalised Büchi automaton for the infinite runs that break `formula`.
pub(crate) fn violations(formula: &Formula, meter: &Meter) -> Result<Automaton, Stop> {
    Ok(translate(formula, Horizon::Infinite, meter)?.0)
}

/// An automaton with no marks, and the state of it that is reached after exactly those finite runs
/// that already break `formula`. `None` if no finite run does.
///
/// A finite run breaks a formula if that is false in three-valued logic, with all that lies past
/// the run's end unknown. Repeating a state of the run, or dropping a repetition, changes nothing.
pub(crate) fn bad_prefixes(
    formula: &Formula,
    meter: &Meter,
) -> Result<Option<(Automaton, u32)>, Stop> {
    let (automaton, discharged) = translate(formula, Horizon::Finite, meter)?;
    Ok(discharged.map(|state| (automaton, state)))
}

/// Whether, by its shape, each run that breaks `formula` has a prefix that [`bad_prefixes`] accepts.
pub(crate) fn is_safety(formula: &Formula) -> bool {
    /// For the formula, and for its negation.
    fn both_ways(formula: &Formula) -> [bool; 2] {
        let pair = |a, b| {
            let ([a, not_a], [b, not_b]) = (both_ways(a), both_ways(b));
            [a && b, not_a && not_b]
        };
        match formula {
            Formula::Atom(_) => [true, true],
            Formula::Not(inner) => {
                let [is, is_not] = both_ways(inner);
                [is_not, is]
            }
            Formula::And(a, b) | Formula::Or(a, b) => pair(a, b),
            Formula::Iff(a, b) => [pair(a, b) == [true, true]; 2],
            Formula::Always(inner) => [both_ways(inner)[0], false],
            Formula::Unless(a, b) => [pair(a, b)[0], false],
            Formula::Eventually(inner) => [false, both_ways(inner)[1]],
            Formula::Until(a, b) => [false, pair(a, b)[1]],
        }
    }
    both_ways(formula)[0]
}

/// The automaton of the negated formula, and its state with no obligation left, if it has one.
fn translate(
    formula: &Formula,
    horizon: Horizon,
    meter: &Meter,
) -> Result<(Automaton, Option<u32>), Stop> {
    within_size_limit(meter, || {
        let (formulas, negation) = normal::Formulas::negation(formula, horizon, None, meter)?;
        tableau::build(&formulas, negation, horizon, meter)
    })
}

fn within_size_limit<T>(meter: &Meter, build: impl FnOnce() -> Result<T, Stop>) -> Result<T, Stop> {
    /// A few seconds. An automaton that takes longer to build is too large to search with.
    const MOST_TICKS: u64 = 100_000_000;
    let translated = meter.capped(MOST_TICKS, build)?;
    translated.ok_or_else(|| Stop::limit("the automaton of the formula is too large"))
}
