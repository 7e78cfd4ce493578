//! LTL on a state graph by the textbook method: guess, in every state, which temporal subformulas
//! hold in the next, and look for a fair component in which no guess stays unfulfilled.

use super::ast::Expr;
use super::oracle::Graph;

/// Threads take the low bits of a set of duties, and temporal subformulas those from here on.
const FIRST_SUBFORMULA: usize = 32;

/// A formula as a list in which operands come before their operator.
enum Part<'a> {
    Atom(&'a Expr),
    Operator(&'static str, usize, usize),
}

fn is_temporal(op: &str) -> bool {
    matches!(op, "always" | "eventually" | "until" | "unless" | "leadsto")
}

fn mentions_time(expr: &Expr) -> bool {
    match expr {
        Expr::Unary(op, inner) => is_temporal(op) || mentions_time(inner),
        Expr::Binary(left, op, right) => {
            is_temporal(op) || mentions_time(left) || mentions_time(right)
        }
        _ => false,
    }
}

fn flatten<'a>(expr: &'a Expr, parts: &mut Vec<Part<'a>>) -> usize {
    let part = match expr {
        Expr::Unary(op, inner) if mentions_time(expr) => {
            let inner = flatten(inner, parts);
            Part::Operator(op, inner, inner)
        }
        Expr::Binary(left, "leadsto", right) => {
            let (left, right) = (flatten(left, parts), flatten(right, parts));
            parts.push(Part::Operator("eventually", right, right));
            parts.push(Part::Operator("implies", left, parts.len() - 1));
            Part::Operator("always", parts.len() - 1, parts.len() - 1)
        }
        Expr::Binary(left, op, right) if mentions_time(expr) => {
            Part::Operator(op, flatten(left, parts), flatten(right, parts))
        }
        _ => Part::Atom(expr),
    };
    parts.push(part);
    parts.len() - 1
}

#[derive(Clone, Copy)]
struct Judgement {
    whole: bool,
    /// The temporal subformulas that hold here.
    now: usize,
    /// Those whose value here does not rest on something that has yet to happen.
    settled: u64,
}

/// `atoms` has a bit for each part that is a true atom.
fn judge(parts: &[Part], atoms: u64, next: usize) -> Judgement {
    let (mut values, mut now, mut settled, mut bit) = (Vec::<bool>::new(), 0, 0, 0);
    for (index, part) in parts.iter().enumerate() {
        let &Part::Operator(op, a, b) = part else {
            values.push(atoms >> index & 1 == 1);
            continue;
        };
        let (a, b) = (values[a], values[b]);
        let later = next >> bit & 1 == 1;
        let (value, is_settled) = match op {
            "not" => (!a, true),
            "and" => (a && b, true),
            "or" => (a || b, true),
            "implies" => (!a || b, true),
            "iff" => (a == b, true),
            "always" => (a && later, !a || later),
            "eventually" => (a || later, a || !later),
            "until" => (b || (a && later), b || !a || !later),
            _ => (b || (a && later), b || !a || later),
        };
        if is_temporal(op) {
            now |= usize::from(value) << bit;
            settled |= u64::from(is_settled) << bit;
            bit += 1;
        }
        values.push(value);
    }
    Judgement { whole: values[values.len() - 1], now, settled }
}

/// Whether some run that is fair to the threads in `weak` and `strong` falsifies `formula`.
pub fn is_violated(graph: &Graph, formula: &Expr, weak: u32, strong: u32) -> bool {
    let mut parts = Vec::new();
    flatten(formula, &mut parts);
    let bits =
        parts.iter().filter(|p| matches!(p, Part::Operator(op, ..) if is_temporal(op))).count();
    let mut judgements = Vec::new();
    for state in 0..graph.steps.len() {
        let is_true = |part: &Part| matches!(part, Part::Atom(atom) if graph.holds(atom, state));
        let atoms = parts.iter().rfold(0, |atoms, part| atoms << 1 | u64::from(is_true(part)));
        judgements.extend((0..1 << bits).map(|next| judge(&parts, atoms, next)));
    }
    // Every state can idle.
    let mut arcs = vec![Vec::new(); judgements.len()];
    for (state, steps) in graph.steps.iter().enumerate() {
        for &(turn, to) in steps.iter().chain(&[(0, state)]) {
            for target in to << bits..(to + 1) << bits {
                arcs[state << bits | judgements[target].now].push((target, turn));
            }
        }
    }
    let starts = (0..graph.initial << bits).filter(|&node| !judgements[node].whole);
    let mut component = components(&arcs, starts);
    let duties = u64::from(weak) | ((1 << bits) - 1) << FIRST_SUBFORMULA;
    loop {
        // For each component: the duties that it meets, who gets a turn, and who could have one.
        let mut sums = vec![(0, 0, 0); arcs.len()];
        for (source, root) in component.iter().enumerate().filter_map(|(n, r)| Some((n, (*r)?))) {
            let able = graph.able[source >> bits];
            for &(_, turn) in arcs[source].iter().filter(|arc| component[arc.0] == Some(root)) {
                let met = u64::from(!able | turn) | judgements[source].settled << FIRST_SUBFORMULA;
                sums[root] = (sums[root].0 | met, sums[root].1 | turn, sums[root].2 | able);
            }
        }
        if sums
            .iter()
            .any(|(met, turns, able)| met & duties == duties && able & !turns & strong == 0)
        {
            return true;
        }
        // A fair run must in the end avoid the states in which a starved thread is able to step.
        let stays = |node: usize| {
            component[node].map(|root| sums[root]).is_some_and(|(met, turns, _)| {
                met & duties == duties && graph.able[node >> bits] & !turns & strong == 0
            })
        };
        let rest: Vec<_> = (0..arcs.len()).filter(|&node| stays(node)).collect();
        if rest.is_empty() {
            return false;
        }
        rest.iter().for_each(|&node| arcs[node].retain(|&(target, _)| stays(target)));
        component = components(&arcs, rest.into_iter());
    }
}

/// For each node that `starts` reach, a representative of its strongly connected component.
fn components(
    arcs: &[Vec<(usize, u32)>],
    starts: impl Iterator<Item = usize>,
) -> Vec<Option<usize>> {
    let (mut seen, mut finished) = (vec![false; arcs.len()], Vec::new());
    let mut sources = vec![Vec::new(); arcs.len()];
    let mut pending: Vec<_> = starts.map(|start| (start, false)).collect();
    while let Some((node, is_finished)) = pending.pop() {
        if is_finished {
            finished.push(node);
        } else if !std::mem::replace(&mut seen[node], true) {
            pending.push((node, true));
            for &(target, _) in &arcs[node] {
                sources[target].push(node);
                pending.push((target, false));
            }
        }
    }
    let mut component = vec![None; arcs.len()];
    for &root in finished.iter().rev() {
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if component[node].is_none() {
                component[node] = Some(root);
                pending.extend(&sources[node]);
            }
        }
    }
    component
}
