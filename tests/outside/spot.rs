//! Verdicts on random formulas over random graphs, against Spot's translation and emptiness check.

use std::process::Command;

use fastrand::Rng;
use serde_json::json;

use crate::command::{Scratch, throng};
use crate::run_tool;

const STATES: usize = 8;
const ATOMS: usize = 16;

/// In throng's syntax and in Spot's.
type Formula = [String; 2];

fn unary([ours, theirs]: [&str; 2], [a, b]: Formula) -> Formula {
    [format!("({ours} {a})"), format!("({theirs} {b})")]
}

fn binary([ours, theirs]: [&str; 2], left: Formula, right: Formula) -> Formula {
    [format!("({} {ours} {})", left[0], right[0]), format!("({} {theirs} {})", left[1], right[1])]
}

const ALWAYS: [&str; 2] = ["always", "G"];
const EVENTUALLY: [&str; 2] = ["eventually", "F"];
const RECURS: [&str; 2] = ["always eventually", "G F"];
const AND: [&str; 2] = ["and", "&"];
const IMPLIES: [&str; 2] = ["implies", "->"];

fn formula(random: &mut Rng, depth: u32) -> Formula {
    let prefixes = [["not", "!"], ALWAYS, EVENTUALLY, RECURS];
    let infixes = [AND, ["or", "|"], IMPLIES, ["iff", "<->"], ["until", "U"], ["unless", "W"]];
    let (atom, choice) = (random.usize(..ATOMS), random.usize(..prefixes.len() + infixes.len()));
    let mut operand = || formula(random, depth - 1);
    match choice.checked_sub(prefixes.len()) {
        _ if depth == 0 => [format!("p{atom}[x]"), format!("p{atom}")],
        None => unary(prefixes[choice], operand()),
        Some(infix) => binary(infixes[infix], operand(), operand()),
    }
}

/// So many premises that the plain automaton is often too large.
fn with_premises(random: &mut Rng) -> Formula {
    let conclusion = formula(random, 2);
    let premise = |_| {
        let (cause, effect) = (formula(random, 0), formula(random, 0));
        match random.bool() {
            true => binary(IMPLIES, unary(RECURS, cause), unary(RECURS, effect)),
            false => unary(ALWAYS, binary(IMPLIES, cause, unary(EVENTUALLY, effect))),
        }
    };
    binary(IMPLIES, (0..10).map(premise).reduce(|a, b| binary(AND, a, b)).unwrap(), conclusion)
}

#[test]
fn verdicts_agree_with_spot() {
    let scratch = Scratch::new();
    let (mut cases, mut ours, mut tailored) = (String::new(), Vec::new(), 0);
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let letters: Vec<Vec<_>> =
            (0..STATES).map(|_| (0..ATOMS).filter(|_| random.u8(..3) == 0).collect()).collect();
        // The leader is not fair, so a run may stay in any state.
        let successors: Vec<_> = (0..STATES)
            .map(|state| [state, (state + 1) % STATES, random.usize(..STATES)])
            .collect();
        let mut model = format!("shared x: 0..{} = 0\n", STATES - 1);
        for atom in 0..ATOMS {
            let values: Vec<_> = letters.iter().map(|letter| letter.contains(&atom)).collect();
            model += &format!("shared p{atom}: [bool; {STATES}] = {values:?}\n");
        }
        let jumps: Vec<_> = successors.iter().map(|targets| targets[2]).collect();
        model += &format!("shared jump: [0..{}; {STATES}] = {jumps:?}\n", STATES - 1);
        model += &format!(
            "leader L {{ loop {{ either {{ x = (x + 1) % {STATES} }} or {{ x = jump[x] }} }} }}\n"
        );
        for index in 0..16 {
            let [text, spot] =
                if index < 12 { formula(random, 2 + index % 3) } else { with_premises(random) };
            model += &format!("ltl f{index}: {text}\n");
            let case = json!({"formula": spot, "atoms": ATOMS, "letters": letters, "successors": successors});
            cases += &format!("{case}\n");
        }
        let file = scratch.file("graph.throng", &model);
        let results = throng(&["check", &file, "--json", "--certify"]).json();
        for result in &results["properties"].as_array().unwrap()[..16] {
            tailored += usize::from(result["certificate"]["cover"]["alphabet"].is_object());
            ours.push(result["verdict"].as_str().unwrap().to_string());
        }
    }
    let root = env!("CARGO_MANIFEST_DIR");
    let mut python = Command::new(format!("{root}/.ci/venv/bin/python"));
    python.arg(format!("{root}/tests/outside/spot_verdicts.py"));
    let theirs = run_tool(python.arg(scratch.file("cases.jsonl", &cases)));
    assert_eq!(theirs.lines().count(), ours.len());
    for ((theirs, ours), case) in theirs.lines().zip(&ours).zip(cases.lines()) {
        assert_eq!(theirs, ours, "{case}");
    }
    let holding = ours.iter().filter(|verdict| *verdict == "holds").count();
    assert!(holding * 5 > ours.len() && tailored >= 10, "{holding} hold, {tailored} tailored");
}
