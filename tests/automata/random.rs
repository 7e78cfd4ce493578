//! Random automata and formulas, against a plain search that knows nothing of the library.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::time::Duration;

use fastrand::Rng;
use throng::{Budget, Verdict};

use crate::{confirmed, options, parse};

const NAMES: [&str; 8] = ["a", "b", "c", "d", "x", "y", "N", "T"];
const LOCATIONS: usize = 4;
/// The plain search tries up to this many processes, and follows counters up to twice that.
const LARGEST: i64 = 4;

type State = [i64; NAMES.len()];

enum Node {
    /// A sum of multiples of variables, compared with a number.
    Atom(Vec<(i64, usize)>, &'static str, i64),
    Unary(&'static str, usize),
    Binary(usize, &'static str, usize),
}

/// Each node comes after its parts, and the last is the whole.
#[derive(Default)]
struct Formula(Vec<Node>);

impl Formula {
    fn grow(&mut self, random: &mut Rng, depth: u8, is_guard: bool) -> usize {
        let node = match random.u8(..8) {
            choice if depth == 0 || choice == 0 => atom(random, is_guard),
            1..5 if !is_guard => {
                let operator = ["[]", "[]", "<>", "<>", "!"][random.usize(..5)];
                Node::Unary(operator, self.grow(random, depth - 1, false))
            }
            _ => {
                let [left, right] = [(); 2].map(|()| self.grow(random, depth - 1, is_guard));
                Node::Binary(left, ["&&", "||", "->"][random.usize(..3)], right)
            }
        };
        self.0.push(node);
        self.0.len() - 1
    }

    fn random(random: &mut Rng, depth: u8, is_guard: bool) -> Formula {
        let mut formula = Formula::default();
        let inner = formula.grow(random, depth, is_guard);
        formula.0.extend((!is_guard && random.bool()).then_some(Node::Unary("[]", inner)));
        formula
    }

    fn text(&self) -> String {
        let mut texts: Vec<String> = Vec::new();
        for node in &self.0 {
            texts.push(match node {
                Node::Atom(terms, relation, number) => {
                    let terms =
                        terms.iter().map(|&(factor, var)| format!("{factor} * {}", NAMES[var]));
                    format!("{} {relation} {number}", Vec::from_iter(terms).join(" + "))
                }
                &Node::Unary(operator, part) => format!("{operator}({})", texts[part]),
                &Node::Binary(left, operator, right) => {
                    format!("({}) {operator} ({})", texts[left], texts[right])
                }
            });
        }
        texts.pop().unwrap()
    }

    /// The true nodes, as bits, in each of `states`. A run takes those in turn for ever, unless it
    /// goes on to a state with the truths `next`.
    fn truths(&self, states: &[State], next: Option<u64>) -> Vec<u64> {
        let mut all = vec![0; states.len()];
        for (index, node) in self.0.iter().enumerate() {
            for (at, state) in states.iter().enumerate() {
                let has = |truths: &u64, node: usize| truths >> node & 1 == 1;
                let now = |node| has(&all[at], node);
                let later = next.map(|next| has(&next, index));
                let value = match *node {
                    Node::Atom(ref terms, relation, number) => {
                        let sum: i64 = terms.iter().map(|&(factor, var)| factor * state[var]).sum();
                        match relation {
                            ">=" => sum >= number,
                            "<" => sum < number,
                            "==" => sum == number,
                            _ => sum != number,
                        }
                    }
                    Node::Unary("[]", part) => {
                        all.iter().all(|t| has(t, part)) && later != Some(false)
                    }
                    Node::Unary("<>", part) => {
                        all.iter().any(|t| has(t, part)) || later == Some(true)
                    }
                    Node::Unary(_, part) => !now(part),
                    Node::Binary(left, "&&", right) => now(left) && now(right),
                    Node::Binary(left, "||", right) => now(left) || now(right),
                    Node::Binary(left, _, right) => !now(left) || now(right),
                };
                all[at] |= u64::from(value) << index;
            }
        }
        all
    }

    fn is_true(&self, truths: u64) -> bool {
        truths >> (self.0.len() - 1) == 1
    }
}

fn atom(random: &mut Rng, is_guard: bool) -> Node {
    if !is_guard && random.u8(..4) > 0 {
        let terms = (0..random.u8(1..3)).map(|_| (1, random.usize(..LOCATIONS))).collect();
        return Node::Atom(terms, ["==", "==", "!=", "<"][random.usize(..4)], random.i64(0..5) / 3);
    }
    let mut terms = vec![(random.i64(1..3), random.usize(4..6))];
    terms.extend(
        [(1, 5), (-1, 6), (random.i64(-1..2), 7)].into_iter().filter(|_| random.u8(..3) == 0),
    );
    Node::Atom(terms, [">=", ">=", ">=", "<", "<", "==", "!="][random.usize(..7)], random.i64(0..3))
}

struct Case {
    text: String,
    /// Source, guard and effect.
    rules: Vec<(usize, Formula, State)>,
    specification: Formula,
}

impl Case {
    /// A wild one has cycles, and counters that fall.
    fn random(random: &mut Rng, is_wild: bool) -> Case {
        let mut text = String::from(
            "skel P { shared x, y; parameters N, T; assumptions (0) { N > 2 * T; }\n\
             locations (0) { a: [0]; b: [1]; c: [2]; d: [3]; }\n\
             inits (0) { a + b == N; b <= T; c == 0; d == 0; x == 0; y <= 1; } rules (0) {\n",
        );
        let mut rules = Vec::new();
        for _ in 0..random.usize(3..8) {
            let from = random.usize(..LOCATIONS - usize::from(!is_wild));
            let to = random.usize(if is_wild { 0 } else { from + 1 }..LOCATIONS);
            let depth = random.u8(..2);
            let guard = Formula::random(random, depth, true);
            let mut effect = State::default();
            effect[random.usize(4..6)] =
                [0, 1, 1, 2, 0, -1][random.usize(..if is_wild { 6 } else { 4 })];
            let [source, target] = [from, to].map(|location| NAMES[location]);
            let updates = format!("x' == x + {}; y' == y + {};", effect[4], effect[5]);
            writeln!(text, "0: {source} -> {target} when ({}) do {{ {updates} }};", guard.text())
                .unwrap();
            effect[from] -= 1;
            effect[to] += 1;
            rules.push((from, guard, effect));
        }
        let depth = random.u8(2..5);
        let specification = Formula::random(random, depth, false);
        write!(text, "}} specifications (0) {{ s: {}; }} }}", specification.text()).unwrap();
        Case { text, rules, specification }
    }

    fn successors(&self, state: State) -> Vec<State> {
        let enabled = self.rules.iter().filter(|(from, guard, _)| {
            state[*from] > 0 && guard.is_true(guard.truths(&[state], None)[0])
        });
        let after = enabled.map(|rule| std::array::from_fn(|var| state[var] + rule.2[var]));
        after.filter(|after: &State| after.iter().all(|n| (0..=2 * LARGEST).contains(n))).collect()
    }

    /// Whether a run of `size` processes breaks the specification that ends by idling, or by going
    /// back and forth between two states.
    fn fails(&self, size: i64) -> bool {
        let mut starts = Vec::new();
        for faults in 0..=(size - 1) / 2 {
            starts.extend(
                (0..=faults).flat_map(|b| [0, 1].map(|y| [size - b, b, 0, 0, 0, y, size, faults])),
            );
        }
        let mut before: BTreeMap<State, Vec<State>> =
            starts.iter().map(|&s| (s, Vec::new())).collect();
        let (mut open, mut endings) = (starts.clone(), Vec::new());
        while let Some(state) = open.pop() {
            endings.push((state, self.specification.truths(&[state], None)[0]));
            for next in self.successors(state) {
                open.extend((!before.contains_key(&next)).then_some(next));
                before.entry(next).or_default().push(state);
                if self.successors(next).contains(&state) {
                    endings.push((state, self.specification.truths(&[state, next], None)[0]));
                }
            }
        }
        let mut seen = BTreeSet::new();
        while let Some((state, truths)) = endings.pop() {
            if seen.insert((state, truths)) {
                let earlier =
                    |&state: &State| (state, self.specification.truths(&[state], Some(truths))[0]);
                endings.extend(before[&state].iter().map(earlier));
            }
        }
        seen.iter()
            .any(|&(state, truths)| starts.contains(&state) && !self.specification.is_true(truths))
    }
}

fn agree_on(is_wild: bool, percent_decided: usize) {
    let (mut all, mut holding, mut failing, mut moving) = (0, 0, 0, 0);
    for seed in crate::common::seeds(400) {
        let case = Case::random(&mut Rng::with_seed(seed), is_wild);
        let context = format!("seed {seed}\n{}", case.text);
        let fewest = (1..=LARGEST).find(|&size| case.fails(size));
        let mut options = options();
        options.budget = Budget::new().with_timeout(Duration::from_secs(1));
        let result = confirmed(&parse(&case.text), &options).properties.remove(0);
        all += 1;
        if result.verdict == Verdict::Unknown {
            println!("{:?} with {fewest:?}: {context}", result.reason);
        } else if let Some(run) = result.run {
            let size = run.contributors[0] as i64;
            assert!(is_wild || size > LARGEST || case.fails(size), "{context}");
            assert!(is_wild || !run.smallest || fewest.is_none_or(|n| size == n), "{context}");
            failing += 1;
            moving += usize::from(!run.steps.is_empty());
        } else {
            assert_eq!(fewest, None, "{context}");
            holding += 1;
        }
    }
    let tally =
        format!("of {all}, {holding} hold, {failing} fail, and {moving} of those need a step");
    assert!(100 * (holding + failing) >= percent_decided * all, "{tally}");
    assert!(100 * holding.min(moving) >= 10 * all, "{tally}");
    println!("{tally}");
}

#[test]
fn on_automata_whose_counters_only_grow() {
    agree_on(false, 97);
}

#[test]
fn on_automata_with_cycles_and_falling_counters() {
    agree_on(true, 92);
}
