//! Holds the automata against the definitions of the operators, on random formulas and words.

use fastrand::Rng;

use super::tailored::{self, Extent};
use super::{Automaton, Letter, bad_prefixes, is_safety, violations};
use crate::budget::{Meter, Stop};
use crate::model::certificate::LetterGraph;
use crate::model::program::Formula::{self, Always, And, Eventually, Iff, Not, Or, Unless, Until};

type Boxed = Box<Formula>;

fn atom(index: usize) -> Boxed {
    Formula::Atom(index).into()
}

fn recurs(inner: Boxed) -> Boxed {
    Always(Eventually(inner).into()).into()
}

fn persists(inner: Boxed) -> Boxed {
    Eventually(Always(inner).into()).into()
}

fn implies(cause: Boxed, effect: Boxed) -> Boxed {
    Or(Not(cause).into(), effect).into()
}

fn all(parts: impl Iterator<Item = Boxed>) -> Boxed {
    parts.reduce(|left, right| And(left, right).into()).unwrap()
}

fn leads_to(cause: Boxed, effect: Boxed) -> Boxed {
    Always(implies(cause, Eventually(effect).into())).into()
}

fn random_formula(random: &mut Rng, depth: u32, atoms: usize) -> Boxed {
    let choice = if depth == 0 { 0 } else { random.u8(..13) };
    let mut operand = || random_formula(random, depth - 1, atoms);
    match choice {
        0 => atom(random.usize(..atoms)),
        1 | 2 => Not(operand()).into(),
        3 => Always(operand()).into(),
        4 => Eventually(operand()).into(),
        5 => recurs(operand()),
        6 => persists(operand()),
        7 => And(operand(), operand()).into(),
        8 => Or(operand(), operand()).into(),
        9 => implies(operand(), operand()),
        10 => Iff(operand(), operand()).into(),
        11 => Until(operand(), operand()).into(),
        _ => Unless(operand(), operand()).into(),
    }
}

const FALSE: i8 = -1;
const UNKNOWN: i8 = 0;
const TRUE: i8 = 1;

/// The value at each position of `word`, which goes back to `again`, or on into the unknown.
fn values(formula: &Formula, word: &[Letter], again: Option<usize>) -> Vec<i8> {
    let of = |inner: &Formula| values(inner, word, again);
    let constant = |value| vec![value; word.len()];
    let zip = |a, b, join: fn(i8, i8) -> i8| {
        of(a).into_iter().zip(of(b)).map(|(a, b)| join(a, b)).collect()
    };
    let until = |hold: Vec<i8>, goal: Vec<i8>, for_ever: i8| {
        let from = |start| {
            let future = (start..word.len()).chain(again.unwrap_or(word.len())..word.len());
            let beyond = if again.is_some() { for_ever } else { UNKNOWN };
            future.rfold(beyond, |later, at| goal[at].max(hold[at].min(later)))
        };
        (0..word.len()).map(from).collect()
    };
    match formula {
        Formula::Atom(atom) => {
            word.iter().map(|l| [FALSE, TRUE][(l >> atom & 1) as usize]).collect()
        }
        Not(inner) => of(inner).into_iter().map(|value| -value).collect(),
        And(a, b) => zip(a, b, i8::min),
        Or(a, b) => zip(a, b, i8::max),
        Iff(a, b) => zip(a, b, |a, b| a * b),
        Always(inner) => until(of(inner), constant(FALSE), TRUE),
        Eventually(inner) => until(constant(TRUE), of(inner), FALSE),
        Until(a, b) => until(of(a), of(b), FALSE),
        Unless(a, b) => until(of(a), of(b), TRUE),
    }
}

/// Tries each set of requests as those that a run makes infinitely often.
fn accepts_lasso(automaton: &Automaton, word: &[Letter], again: usize) -> bool {
    let fewer = |&made: &u64| (made != 0).then(|| (made - 1) & automaton.requests);
    std::iter::successors(Some(automaton.requests), fewer)
        .any(|made| accepts_with(automaton, word, again, made))
}

/// Keeps the pairs of a position and a state from which each mark, and the response to each request
/// that is `made`, can be met again and again with no other request.
fn accepts_with(automaton: &Automaton, word: &[Letter], again: usize, made: u64) -> bool {
    let node = |at: usize, state: usize| state * word.len() + at;
    let mut arcs = Vec::new();
    for (state, edges) in automaton.edges.iter().enumerate() {
        for (at, &letter) in word.iter().enumerate() {
            let next = if at + 1 < word.len() { at + 1 } else { again };
            let edges = edges.iter().filter(|edge| edge.reads(letter));
            arcs.extend(edges.map(|e| (node(at, state), e.marks, node(next, e.to as usize))));
        }
    }
    let stem = arcs.clone();
    arcs.retain(|&(_, marks, _)| marks & automaton.requests & !made == 0);
    let is_owed = |&mark: &u32| mark < automaton.marks || made >> 1 >> mark & 1 == 1;
    let mut alive = vec![true; automaton.edges.len() * word.len()];
    loop {
        let before = alive.clone();
        for wanted in (0..u64::BITS).filter(is_owed).map(|mark| 1 << mark).chain([0]) {
            let mut reaches = vec![false; alive.len()];
            let mut grew = true;
            while std::mem::take(&mut grew) {
                for &(from, marks, to) in arcs.iter().rev() {
                    let leads = reaches[to] || (alive[to] && marks & wanted == wanted);
                    grew |= leads && !std::mem::replace(&mut reaches[from], true);
                }
            }
            alive = reaches;
        }
        if alive == before {
            break;
        }
    }
    while let Some(&(from, ..)) = stem.iter().find(|&&(from, _, to)| alive[to] && !alive[from]) {
        alive[from] = true;
    }
    alive[0]
}

fn accepts_prefix(
    automaton: &Option<(Automaton, u32)>,
    word: impl Iterator<Item = Letter>,
) -> bool {
    let Some((automaton, bad)) = automaton else { return false };
    let mut states = std::collections::BTreeSet::from([0]);
    for letter in word {
        let edges = states.iter().flat_map(|&state| &automaton.edges[state as usize]);
        states = edges.filter(|edge| edge.reads(letter)).map(|edge| edge.to).collect();
    }
    automaton.marks == 0 && states.contains(bad)
}

fn agrees_on_lassos(formula: &Formula, atoms: usize, random: &mut Rng) {
    let automaton = violations(formula, &Meter::unlimited()).unwrap();
    for _ in 0..20 {
        let word: Vec<_> = (0..random.usize(1..7)).map(|_| random.u64(..1 << atoms)).collect();
        let again = random.usize(..word.len());
        let is_violation = values(formula, &word, Some(again))[0] == FALSE;
        let accepted = accepts_lasso(&automaton, &word, again);
        assert_eq!(accepted, is_violation, "{formula:?} on {word:?} from {again}");
    }
}

#[test]
fn violations_are_the_lassos_that_falsify() {
    let mut random = Rng::with_seed(1);
    for case in 0..3000 {
        let formula = random_formula(&mut random, 1 + case % 4, 3);
        agrees_on_lassos(&formula, 3, &mut random);
    }
}

#[test]
fn violations_keep_their_premises() {
    let mut random = Rng::with_seed(2);
    for case in 0..400 {
        let mut part = |depth| random_formula(&mut random, depth, 8);
        let mut premise = |index| match case % 3 {
            0 => recurs(Or(atom(index), part(case % 2)).into()),
            1 => implies(persists(part(0)), recurs(part(0))),
            _ if index < 3 => implies(recurs(part(0)), recurs(part(1))),
            _ => recurs(atom(index)),
        };
        let formula = implies(all((0..1 + case as usize % 8).map(&mut premise)), part(2));
        agrees_on_lassos(&formula, 8, &mut random);
    }
}

#[test]
fn bad_prefixes_are_the_words_that_falsify() {
    let mut random = Rng::with_seed(3);
    for case in 0..3000 {
        let formula = random_formula(&mut random, 1 + case % 4, 3);
        let automaton = bad_prefixes(&formula, &Meter::unlimited()).unwrap();
        for _ in 0..20 {
            let word: Vec<_> = (0..random.usize(1..7)).map(|_| random.u64(..8)).collect();
            let stuttered = word.iter().flat_map(|&letter| vec![letter; random.usize(1..3)]);
            let accepted = accepts_prefix(&automaton, stuttered);
            assert_eq!(accepted, values(&formula, &word, None)[0] == FALSE, "{formula:?} {word:?}");
        }
    }
}

#[test]
fn liveness_has_no_bad_prefix() {
    assert!(bad_prefixes(&leads_to(atom(0), atom(1)), &Meter::unlimited()).unwrap().is_none());
}

#[test]
fn fairness_premises_give_small_automata() {
    let states = |count: usize, premise: fn(Boxed) -> Boxed| {
        let premises = (1..=count).map(|i| implies(premise(atom(2 * i)), recurs(atom(2 * i + 1))));
        let formula = implies(all(premises), leads_to(atom(0), atom(1)));
        violations(&formula, &Meter::unlimited()).unwrap().edges.len()
    };
    assert_eq!(states(5, persists), 2);
    assert_eq!(states(25, persists), 2);
    assert_eq!(states(5, recurs), 2 + (1 << 5));
}

#[test]
fn huge_formulas_give_an_automaton_or_stop() {
    let meter = Meter::unlimited();
    let ladder = (0..50).fold(atom(50), |inner, index| Until(atom(index), inner).into());
    assert!(violations(&Not(ladder.clone()), &meter).is_err_and(|s| matches!(s, Stop::Limit(_))));
    let responses = all((0..25).map(|index| leads_to(atom(2 * index), atom(2 * index + 1))));
    assert_eq!(violations(&responses, &meter).unwrap().edges.len(), 26);
    assert!(violations(&Not(responses), &meter).is_err_and(|s| matches!(s, Stop::Limit(_))));
}

type Lasso = (Vec<Letter>, usize);

fn random_lasso(random: &mut Rng) -> Lasso {
    let word: Vec<_> = (0..random.usize(1..7)).map(|_| random.u64(..8)).collect();
    let again = random.usize(..word.len());
    (word, again)
}

/// The least graph that `lassos` follow.
fn graph_of(lassos: &[Lasso]) -> LetterGraph {
    let (mut letters, mut graph) = (indexmap::IndexSet::new(), LetterGraph::default());
    for (word, again) in lassos {
        let path: Vec<_> = word.iter().map(|&letter| letters.insert_full(letter).0).collect();
        graph.starts.push(path[0] as u32);
        graph.successors.resize(letters.len(), Vec::new());
        for (at, &letter) in path.iter().enumerate() {
            graph.successors[letter].push(*path.get(at + 1).unwrap_or(&path[*again]) as u32);
        }
    }
    let atoms = |letter: Letter| (0..3).filter(|atom| letter >> atom & 1 == 1).collect();
    LetterGraph { letters: letters.into_iter().map(atoms).collect(), ..graph }
}

#[test]
fn tailored_automata_are_exact_on_their_graph_and_miss_nothing_off_it() {
    let (mut random, meter) = (Rng::with_seed(4), Meter::unlimited());
    let mut with_requests = 0;
    for case in 0..4000 {
        let mut part = |depth| random_formula(&mut random, depth, 3);
        let formula = match case % 5 {
            0 => implies(all((0..2).map(|_| implies(recurs(part(0)), recurs(part(0))))), part(2)),
            depth => part(depth),
        };
        let lassos: Vec<_> = (0..1 + case % 6).map(|_| random_lasso(&mut random)).collect();
        let graph = graph_of(&lassos);
        let whole = tailored::violations(&formula, &graph, Extent::Whole, &meter).unwrap();
        let finite = tailored::bad_prefixes(&formula, &graph, Extent::Whole, &meter).unwrap();
        with_requests += usize::from(whole.requests != 0);
        for (word, again) in &lassos {
            let breaks = |again| values(&formula, word, again)[0] == FALSE;
            let verdicts = [
                accepts_lasso(&whole, word, *again),
                accepts_prefix(&finite, word.iter().copied()),
            ];
            assert_eq!(verdicts, [Some(*again), None].map(breaks), "{formula:?} {word:?} {again}");
        }
        let (word, again) = random_lasso(&mut random);
        let is_broken = values(&formula, &word, Some(again))[0] == FALSE;
        assert!(!is_broken || accepts_lasso(&whole, &word, again), "{formula:?} {word:?} {again}");
    }
    assert!(with_requests > 500, "{with_requests}");
}

#[test]
fn a_safety_formula_is_broken_only_by_a_prefix() {
    let (mut random, mut broken) = (Rng::with_seed(5), 0);
    for case in 0..6000 {
        let formula = random_formula(&mut random, 1 + case % 3, 3);
        let (word, again) = random_lasso(&mut random);
        if is_safety(&formula) && values(&formula, &word, Some(again))[0] == FALSE {
            let automaton = bad_prefixes(&formula, &Meter::unlimited()).unwrap();
            let unrolled = word.iter().chain(word[again..].iter().cycle()).take(40).copied();
            assert!(accepts_prefix(&automaton, unrolled), "{formula:?} {word:?} {again}");
            broken += 1;
        }
    }
    assert!(broken > 300, "{broken}");
}
