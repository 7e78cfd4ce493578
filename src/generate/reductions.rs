//! Reductions from NP-hard problems. In each, the leader announces a candidate solution, and
//! reaches `goal` only if contributors vouch for every part of it.

use super::dimacs::Clause;
use super::writer::{System, step};
use crate::model::Verdict;

/// A set of elements, or of the columns of one row.
type Bits = u128;

/// Up to these sizes, the search for the verdict is quick.
pub(crate) const MAX_COVER: usize = 80;
pub(crate) const MAX_CLIQUE: usize = 20;

const SET_SIZE: usize = 4;

/// The check fails if and only if the clauses can all be satisfied.
pub(crate) fn sat(clauses: &[Clause]) -> String {
    let name = |literal: i32| format!("{}{}", if literal > 0 { "x" } else { "not" }, literal.abs());
    let variables = clauses.iter().flatten().map(|literal| literal.abs()).max().unwrap_or(0);
    let mut system = System::default();
    for variable in 1..=variables {
        for literal in [name(variable), name(-variable)] {
            step!(system.leader, "q{} -> q{variable} !{literal}", variable - 1);
            step!(system.contributor, "p0 -> saw_{literal} ?{literal}");
        }
    }
    await_all(&mut system, variables as usize, "c", clauses.len());
    for (index, clause) in clauses.iter().enumerate() {
        for &literal in clause {
            step!(system.contributor, "saw_{} -> out !c{index}", name(literal));
        }
    }
    system.check("unsat: never goal", Verdict::Unknown);
    system.finish("3-SAT")
}

/// The check fails if and only if `n / 4` of `2n` random sets cover all `n` elements.
pub(crate) fn cover(n: usize, seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut draw = || {
        let mut set: Bits = 0;
        while (set.count_ones() as usize) < SET_SIZE {
            set |= 1 << random.u32(..n as u32);
        }
        set
    };
    let sets: Vec<Bits> = (0..2 * n).map(|_| draw()).collect();
    let picks = n / SET_SIZE;
    let mut system = System::default();
    for pick in 0..picks {
        let (before, after) = (format!("q{pick}"), format!("q{}", pick + 1));
        for (index, &set) in sets.iter().enumerate() {
            let ops = members(set).map(|element| format!("!e{element}"));
            system.leader.path((&before, &format!("pick{pick}_{index}_"), &after), ops);
        }
    }
    await_all(&mut system, picks, "has", n);
    for element in 0..n {
        let ops = [format!("?e{element}"), format!("!has{element}")];
        system.contributor.path(("p0", &format!("saw{element}_"), "out"), ops);
    }
    // So few sets suffice only if no two of them overlap.
    let solvable = n.is_multiple_of(SET_SIZE) && can_partition((1 << n) - 1, &sets);
    system.check("uncovered: never goal", verdict(solvable));
    system.finish(&format!("set cover {n}"))
}

/// Whether some of `sets`, which are subsets of `elements`, hold each element exactly once.
fn can_partition(elements: Bits, sets: &[Bits]) -> bool {
    let holding = |element: usize| sets.iter().filter(move |&&set| set >> element & 1 == 1);
    let Some(rarest) = members(elements).min_by_key(|&element| holding(element).count()) else {
        return true;
    };
    holding(rarest).any(|&chosen| {
        let disjoint: Vec<_> = sets.iter().copied().filter(|set| set & chosen == 0).collect();
        can_partition(elements & !chosen, &disjoint)
    })
}

/// The check fails if and only if a random graph of `k` rows and `k` columns has a clique with one
/// vertex in each row. The leader names its choice twice: a contributor adopts one vertex on the
/// first pass, and compares it with all others on the second.
pub(crate) fn clique(k: usize, seed: u64) -> String {
    let graph = random_graph(k, seed);
    let mut system = System::default();
    for turn in 0..2 * k {
        step!(system.leader, "q{turn} -> m{turn} !row{}", turn % k);
        for column in 0..k {
            step!(system.leader, "m{turn} -> q{} !col{column}", turn + 1);
        }
    }
    await_all(&mut system, 2 * k, "ok", k);
    let crowd = &mut system.contributor;
    for (row, vertices) in graph.iter().enumerate() {
        step!(crowd, "p0 -> in{row} ?row{row}");
        for (column, neighbours) in vertices.iter().enumerate() {
            let vertex = format!("v{row}_{column}_");
            step!(crowd, "in{row} -> {vertex}0 ?col{column}");
            for (other, &columns) in neighbours.iter().enumerate() {
                step!(crowd, "{vertex}{other} -> {vertex}{other}r ?row{other}");
                for fitting in members(columns) {
                    step!(crowd, "{vertex}{other}r -> {vertex}{} ?col{fitting}", other + 1);
                }
            }
            step!(crowd, "{vertex}{k} -> out !ok{row}");
        }
    }
    let solvable = has_clique(&graph, &vec![(1 << k) - 1; k]);
    system.check("none: never goal", verdict(solvable));
    system.finish(&format!("clique {k}"))
}

/// By row and column, the neighbours of a vertex in each row. In its own row that is itself.
type Graph = Vec<Vec<Vec<Bits>>>;

fn random_graph(k: usize, seed: u64) -> Graph {
    // At this density one clique is expected, so that both verdicts occur.
    let density = (k as f64).powf(-2.0 / (k - 1) as f64);
    let mut random = fastrand::Rng::with_seed(seed);
    let mut graph = vec![vec![vec![0; k]; k]; k];
    let vertices = || (0..k * k).map(|index| (index / k, index % k));
    for (row, column) in vertices() {
        graph[row][column][row] = 1 << column;
        for (other_row, other_column) in vertices().skip((row + 1) * k) {
            if random.f64() < density {
                graph[row][column][other_row] |= 1 << other_column;
                graph[other_row][other_column][row] |= 1 << column;
            }
        }
    }
    graph
}

/// Whether the last `candidates.len()` rows have a clique among those columns.
fn has_clique(graph: &Graph, candidates: &[Bits]) -> bool {
    let Some((&columns, later)) = candidates.split_first() else { return true };
    let row = graph.len() - candidates.len();
    members(columns).any(|column| {
        let neighbours = &graph[row][column][row + 1..];
        let narrowed: Vec<_> = later.iter().zip(neighbours).map(|(a, b)| a & b).collect();
        !narrowed.contains(&0) && has_clique(graph, &narrowed)
    })
}

/// From `q{state}` to `goal`, the leader reads the first `count` values that start with `prefix`.
fn await_all(system: &mut System, state: usize, prefix: &str, count: usize) {
    let reads = (0..count).map(|index| format!("?{prefix}{index}"));
    let ops = reads.chain((count == 0).then(String::new));
    system.leader.path((&format!("q{state}"), "r", "goal"), ops);
}

fn members(set: Bits) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(set), |rest| Some(rest & rest.checked_sub(1)?));
    rests.filter(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

fn verdict(solvable: bool) -> Verdict {
    if solvable { Verdict::Fails } else { Verdict::Holds }
}
