//! The translation for large formulas: only the states and edges that a model's letters call for.
//!
//! A [`LetterGraph`] says which letters occur, and which can follow which. The tableau is unfolded
//! along it, one whole letter at a time, so it never splits on atoms that cannot be true together.
//! Fairness premises become conditions on cycles, and states that accept nothing lose their way in.
//! The result depends on the formula and the graph alone.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::normal::Formulas;
use super::obligations::{Obligations, Set};
use super::{Automaton, Edge, Horizon, Letter, within_size_limit};
use crate::budget::{Meter, Stop};
use crate::math::graph::Components;
use crate::model::certificate::LetterGraph;
use crate::model::program::Formula;

/// How much of an automaton to build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    Whole,
    /// A few hundred states, those with the fewest obligations first. It accepts only what the
    /// whole does, and perhaps not all of it.
    Partial,
}

const PARTIAL_EXPANSIONS: usize = 400;

/// Like [`super::violations`] on the runs that follow `graph`, but with [`Automaton::requests`]. It
/// also accepts every run that leaves `graph`, so a proof with the whole needs no trust in `graph`.
pub(crate) fn violations(
    formula: &Formula,
    graph: &LetterGraph,
    extent: Extent,
    meter: &Meter,
) -> Result<Automaton, Stop> {
    within_size_limit(meter, || {
        let alphabet = Alphabet::new(formula, graph);
        let (mut automaton, _) = alphabet.unfold(formula, Horizon::Infinite, extent, meter)?;
        alphabet.accept_strays(&mut automaton, meter)?;
        Ok(automaton)
    })
}

/// Like [`super::bad_prefixes`] on the runs that follow `graph`; `None` if none of them is bad.
pub(crate) fn bad_prefixes(
    formula: &Formula,
    graph: &LetterGraph,
    extent: Extent,
    meter: &Meter,
) -> Result<Option<(Automaton, u32)>, Stop> {
    let unfold = || Alphabet::new(formula, graph).unfold(formula, Horizon::Finite, extent, meter);
    let (automaton, discharged) = within_size_limit(meter, unfold)?;
    Ok(discharged.map(|state| (automaton, state)))
}

/// A letter graph, cut down to the atoms of one formula.
struct Alphabet {
    atoms: Letter,
    letters: IndexSet<Letter, FxBuildHasher>,
    starts: BTreeSet<usize>,
    successors: Vec<BTreeSet<usize>>,
}

impl Alphabet {
    /// `graph` is well formed.
    fn new(formula: &Formula, graph: &LetterGraph) -> Self {
        let (atoms, mut letters) = (atoms(formula), IndexSet::default());
        let mut position = |listed: &Vec<u8>| {
            letters.insert_full(listed.iter().fold(0, |all, atom| all | 1 << atom) & atoms).0
        };
        let positions: Vec<_> = graph.letters.iter().map(&mut position).collect();
        let of = |&letter: &u32| positions[letter as usize];
        let mut successors = vec![BTreeSet::new(); letters.len()];
        for (&position, next) in positions.iter().zip(&graph.successors) {
            successors[position].extend(next.iter().map(of));
        }
        Alphabet { atoms, letters, starts: graph.starts.iter().map(of).collect(), successors }
    }

    fn edge(&self, letter: usize, to: usize, marks: u64) -> Edge {
        let required = self.letters[letter];
        Edge { required, forbidden: self.atoms & !required, to: to as u32, marks }
    }

    fn set<'a>(&self, letters: impl IntoIterator<Item = &'a usize>) -> FixedBitSet {
        let mut set = FixedBitSet::with_capacity(self.letters.len());
        set.extend(letters.into_iter().copied());
        set
    }

    /// The automaton of the negated formula, and its state with no obligation left, if it has one.
    fn unfold(
        &self,
        formula: &Formula,
        horizon: Horizon,
        extent: Extent,
        meter: &Meter,
    ) -> Result<(Automaton, Option<u32>), Stop> {
        let constants = self.letters.iter().fold([!0, !0], |[no, yes], &l| [no & !l, yes & l]);
        let (formulas, root) = Formulas::negation(formula, horizon, Some(constants), meter)?;
        let obligations = Obligations::new(&formulas, root, horizon)?;
        let (mut readings, mut successors) = (Vec::new(), Vec::new());
        for (&letter, next) in self.letters.iter().zip(&self.successors) {
            meter.tick(next.len() + self.letters.len() / 64)?;
            readings.push(obligations.read(letter, meter)?);
            successors.push(self.set(next));
        }
        // State 0 stands for the whole formula.
        let mut states = IndexSet::<Set, FxBuildHasher>::from_iter([Set::MAX]);
        let mut edges = vec![Vec::new()];
        // By state, the letters that it may have to read, and those for which it has its edges.
        let (mut wanted, mut done) = (vec![self.set(&self.starts)], vec![self.set([])]);
        let (mut queue, mut queued) = (BinaryHeap::from([Reverse((0, 0))]), vec![true]);
        for _ in 0..if extent == Extent::Whole { usize::MAX } else { PARTIAL_EXPANSIONS } {
            let Some(Reverse((_, state))) = queue.pop() else { break };
            queued[state] = false;
            let letters: Vec<_> = wanted[state].difference(&done[state]).collect();
            done[state].union_with(&wanted[state]);
            let strongest = (state > 0).then(|| obligations.strongest(states[state]));
            for letter in letters {
                meter.tick(2)?;
                let reading = &readings[letter];
                let ways = strongest.map(|set| reading.ways(set, meter)).transpose()?;
                for &way in ways.as_ref().unwrap_or(&reading.root) {
                    meter.tick(3 + self.letters.len() / 512)?;
                    let (to, is_new) = states.insert_full(way.next);
                    if is_new {
                        edges.push(Vec::new());
                        wanted.push(self.set([]));
                        done.push(self.set([]));
                        queued.push(false);
                    }
                    if !successors[letter].is_subset(&wanted[to]) {
                        wanted[to].union_with(&successors[letter]);
                        if !std::mem::replace(&mut queued[to], true) {
                            queue.push(Reverse((way.next.count_ones(), to)));
                        }
                    }
                    edges[state].push(self.edge(letter, to, obligations.marks_of(way, reading)));
                }
            }
        }
        let Obligations { marks, requests, .. } = obligations;
        let mut automaton = Automaton { edges, marks, requests };
        let discharged = states.get_index_of(&0);
        cut_off_hopeless(&mut automaton, discharged, meter)?;
        Ok((automaton, discharged.map(|state| state as u32)))
    }

    /// Adds a state for each letter, which follow the graph with no marks, and one that accepts
    /// whatever comes after a step that the graph lacks.
    fn accept_strays(&self, automaton: &mut Automaton, meter: &Meter) -> Result<(), Stop> {
        let first = automaton.edges.len();
        let stray = (first + self.letters.len()) as u32;
        let watch = |expected: &BTreeSet<usize>| {
            meter.tick(expected.len() * (1 + self.atoms.count_ones() as usize))?;
            let expected = expected.iter().copied();
            let letters = expected.clone().map(|letter| self.letters[letter]).collect();
            let others = other_letters(letters, self.atoms).into_iter();
            let others = others.map(|[forbidden, required]| Edge {
                required,
                forbidden,
                to: stray,
                marks: 0,
            });
            Ok(expected.map(|letter| self.edge(letter, first + letter, 0)).chain(others).collect())
        };
        let from_start: Result<Vec<_>, Stop> = watch(&self.starts);
        automaton.edges[0].extend(from_start?);
        for successors in &self.successors {
            automaton.edges.push(watch(successors)?);
        }
        let marks = u64::MAX >> (u64::BITS - automaton.marks);
        automaton.edges.push(vec![Edge { required: 0, forbidden: 0, to: stray, marks }]);
        Ok(())
    }
}

/// Deletes the edges after which neither `discharged` nor a cycle with all marks can be reached.
fn cut_off_hopeless(
    automaton: &mut Automaton,
    discharged: Option<usize>,
    meter: &Meter,
) -> Result<(), Stop> {
    let Automaton { edges, marks, .. } = automaton;
    meter.tick(edges.iter().map(Vec::len).sum())?;
    let ends = edges.iter().enumerate();
    let ends =
        ends.flat_map(|(from, edges)| edges.iter().map(move |edge| (from, edge.to as usize)));
    let components = Components::new(edges.len(), ends);
    let (members, mut has_hope) = (components.members(), Vec::new());
    for component in 0..components.count {
        let (mut met, mut leads_on) = (0u64, false);
        for edge in members[component].iter().flat_map(|&state| &edges[state as usize]) {
            match components.of[edge.to as usize] as usize {
                same if same == component => met |= edge.marks,
                lower => leads_on |= has_hope[lower],
            }
        }
        let is_discharged = discharged.is_some_and(|at| components.of[at] as usize == component);
        has_hope.push(leads_on || is_discharged || *marks > 0 && met.trailing_ones() >= *marks);
    }
    for edges in edges {
        edges.retain(|edge| has_hope[components.of[edge.to as usize] as usize]);
    }
    Ok(())
}

/// Pairs of false and of true atoms that between them describe all letters but `letters`.
fn other_letters(letters: Vec<Letter>, atoms: Letter) -> Vec<[Letter; 2]> {
    let (mut open, mut others) = (vec![([0, 0], letters)], Vec::new());
    while let Some(([no, yes], letters)) = open.pop() {
        let free = atoms & !(no | yes);
        if letters.is_empty() {
            others.push([no, yes]);
        } else if free != 0 {
            let atom = 1 << free.trailing_zeros();
            let (with, without) = letters.into_iter().partition(|letter| letter & atom != 0);
            open.extend([([no, yes | atom], with), ([no | atom, yes], without)]);
        }
    }
    others
}

fn atoms(formula: &Formula) -> Letter {
    use Formula::{Always, And, Atom, Eventually, Iff, Not, Or, Unless, Until};
    match formula {
        Atom(atom) => 1 << atom,
        Not(inner) | Always(inner) | Eventually(inner) => atoms(inner),
        And(a, b) | Or(a, b) | Iff(a, b) | Until(a, b) | Unless(a, b) => atoms(a) | atoms(b),
    }
}
