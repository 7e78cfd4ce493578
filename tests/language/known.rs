//! Models whose comments state the answers: the shipped ones, and small ones for single rules.

use throng::{Budget, CheckOptions, LoadOptions, Model, Standing};

use crate::models::crowd_models;
use crate::{parse, plain_programs};

/// The name of a property, and what its comment says: `holds`, `fails` or `fails from 2`.
fn stated(line: &str) -> Option<(&str, &str)> {
    if let Some(answer) = line.trim().strip_prefix("// assertions: ") {
        return Some(("assertions", answer));
    }
    let (code, answer) = line.rsplit_once("// ")?;
    let mut words = code.split([' ', ':']).filter(|word| !word.is_empty());
    let is_property = matches!(words.next()?, "invariant" | "reachable" | "ltl" | "deadlock_free");
    is_property.then_some((words.next()?, answer))
}

/// Checks that `text` states an answer for each of its properties, and that each is confirmed.
#[track_caller]
fn answers_as_stated(text: &str) {
    let model = parse(text).unwrap_or_else(|error| panic!("{error}"));
    let stated: Vec<_> = text.lines().filter_map(stated).collect();
    let mut options = CheckOptions::default();
    options.certify = true;
    let results = model.check(&options).unwrap();
    for result in &results.properties {
        let expected = stated.iter().find(|(name, _)| *name == result.name);
        let expected = expected.map(|&(_, answer)| answer.trim());
        let expected = expected.or((result.name == "assertions").then_some("holds"));
        let mut answer = result.verdict.to_string();
        if let Some(run) =
            result.run.as_ref().filter(|_| expected.is_some_and(|e| e.contains("from")))
        {
            assert!(run.smallest, "{result:?}\n{text}");
            answer += &format!(" from {}", run.contributors.values().sum::<u64>());
        }
        assert_eq!(Some(answer.as_str()), expected, "{result:?}\n{text}");
    }
    for confirmation in model.verify(&results, &Budget::new()) {
        assert_eq!(confirmation.standing, Standing::Confirmed, "{confirmation:?}\n{text}");
    }
}

#[test]
fn plain_models_have_their_stated_answers() {
    for path in plain_programs() {
        answers_as_stated(&std::fs::read_to_string(path).unwrap());
    }
}

#[test]
fn real_protocols_have_their_stated_answers_for_every_size() {
    for path in crowd_models() {
        answers_as_stated(&std::fs::read_to_string(path).unwrap());
    }
}

#[test]
fn the_recipes_of_the_cookbook_have_their_stated_answers() {
    let blocks: Vec<_> = include_str!("../../docs/cookbook.md").split("```throng").collect();
    assert!(blocks.len() > 6);
    for block in &blocks[1..] {
        let (_title, text) = block.split_once('\n').unwrap();
        answers_as_stated(text.split_once("```").unwrap().0);
    }
}

#[test]
fn the_manual_opens_with_a_true_example() {
    let (_, example) = include_str!("../../docs/language.md").split_once("```throng").unwrap();
    answers_as_stated(example.split_once("```").unwrap().0);
}

#[test]
fn a_run_that_halts_idles_for_ever() {
    answers_as_stated(
        "shared x: 0..2 = 0
        fair leader Once { x = 1  stuck: await x == 2 }
        fair contributor Idle { await x == 1 }
        ltl gets_to_two: eventually x == 2    // fails from 1
        ltl keeps_coming_back: always eventually x == 0    // fails from 1
        ltl stays: eventually always (x == 1 and Once@stuck)    // holds
        ltl strong: x < 2 until x == 2    // fails from 1
        ltl weak: x < 2 unless x == 2    // holds
        deadlock_free moves    // fails from 1",
    );
}

#[test]
fn eventually_sees_cycles_and_joining_paths() {
    answers_as_stated(
        "shared x: 0..3 = 0
        fair leader Diamond { either { x = 1 } or { x = 2 }  x = 3  loop { x = 0  x = 3 } }
        ltl by_the_left: eventually x == 1    // fails
        ltl by_the_right: eventually x == 2    // fails
        ltl by_either: eventually (x == 1 or x == 2)    // holds
        ltl joins: x == 1 leadsto x == 3    // holds
        ltl ends: eventually Diamond@end    // fails
        ltl settles: eventually always x == 3    // fails",
    );
    answers_as_stated(
        "shared done: bool = false
        fair leader Dither { loop { either { skip } or { break } }  done = true }
        ltl fairness_is_not_per_branch: eventually done    // fails",
    );
}

#[test]
fn symmetry_hides_no_starving_member() {
    answers_as_stated(
        "shared held: bool = false
        fair contributor User { loop { atomic { await not held; held = true }  inside: held = false } }
        ltl somebody: always eventually held    // holds
        ltl everybody: forall u in User: always eventually u@inside    // fails from 2
        ltl one_of_two: forall u, v in User: always eventually (u@inside or v@inside)    // fails from 3",
    );
    answers_as_stated(
        "shared open: bool = false
        fair contributor Walker { loop { here: skip  there: skip } }
        contributor Loiterer { loop { here: skip  there: skip } }
        ltl each_moves: forall w in Walker: always eventually w@there    // holds
        ltl may_stop: forall l in Loiterer: always eventually l@there    // fails from 2
        ltl unless_fair: forall fair l in Loiterer: always eventually l@there    // holds
        ltl not_its_peer: forall fair l in Loiterer, m in Loiterer: eventually m@there    // fails from 3",
    );
}

#[test]
fn two_steps_that_share_an_edge_both_count_as_steps() {
    answers_as_stated(
        "shared x: bool = false
        fair leader One { loop { skip } }
        fair leader Two { loop { either { x = false } or { await not x } } }
        fair contributor Crowd { loop { skip } }
        ltl all_can_spin_fairly: eventually x    // fails from 1",
    );
    answers_as_stated(
        "shared x: bool = false
        leader Unfair { loop { x = not x } }
        fair leader Fair { loop { x = not x } }
        fair leader Last { await x }
        ltl flips: always eventually x    // holds
        ltl last_gets_its_turn: eventually Last@end    // fails",
    );
}

#[test]
fn arithmetic_is_exact_and_euclidean() {
    answers_as_stated(
        "const LATER = EARLY * 2  const EARLY = -7
        shared n: -7..7 = EARLY
        shared grid: [[0..9; 3]; 2] = [[1, 2, 3], 9]
        invariant quotient: n / 2 == -4 and n / -2 == 4 and LATER / 4 == -4    // holds
        invariant remainder: n % 2 == 1 and n % -3 == 2 and -n % 4 == 3    // holds
        invariant signs: 1 - n - 2 + n - n - 3 + 4 == 7 and 2 + n * 3 / 2 == -9    // holds
        invariant cells: grid[0][n + 9] == 3 and grid[n + 8][0] == 9    // holds
        invariant short: n > 0 implies grid[n][1 / 0] == 0    // holds
        invariant loose_not: not n == 0 or false and false    // holds",
    );
}

#[test]
fn a_long_ladder_takes_the_first_true_arm() {
    let arms: String = (1..40).map(|i| format!("else if x <= {i} {{ y = {i} }} ")).collect();
    answers_as_stated(&format!(
        "shared x: 0..40 = any  shared y: 0..40 = 0
        leader L {{ atomic {{ if x == 0 {{ skip }} {arms} else {{ y = 40 }} }} }}
        invariant chosen: L@end implies y == x    // holds
        ltl one_step: always (y == 0 or L@end)    // holds"
    ));
}

#[test]
fn a_fault_counts_even_if_a_false_await_follows() {
    answers_as_stated(
        "shared x: 0..1 = 0
        fair leader L { atomic { x = 2; await false } }
        deadlock_free moves    // fails
        // assertions: fails",
    );
}

#[test]
fn names_may_be_in_any_script_and_three_words_are_not_reserved() {
    answers_as_stated(
        "shared count: 0..1 = 0; shared next: bool = false; shared end: bool = false;
        contributor Größe { var 値: bool = true; count: next = 値; next: end = next; goto end }
        invariant count: count(Größe@next) > 0 → next /* spelled out */ && count == 0    // holds
        ltl next: forall g in Größe: □ (g@end ↔ g@end && end)    // holds",
    );
}

#[test]
fn an_override_reaches_every_use_of_its_constant() {
    let text = "const N = 1 const TWICE = 2 * N  const ON = false
        shared x: 0..TWICE = TWICE  invariant i: ON and x == 6";
    let mut options = LoadOptions::default();
    options.constants = vec![("N".into(), "3".into()), ("ON".into(), "true".into())];
    let model = Model::parse("test.throng", text, &options).unwrap();
    let results = model.check(&CheckOptions::default()).unwrap();
    assert_eq!(results.properties[0].verdict, throng::Verdict::Holds);
}

#[test]
fn a_fault_in_a_property_is_an_error_in_the_model() {
    let text = "shared x: 0..2 = 0  shared row: [bool; 2] = true
        contributor C { x = 2 }  invariant i: row[x]";
    let error = parse(text).unwrap().check(&CheckOptions::default()).unwrap_err().to_string();
    assert!(error.contains("index 2 is outside"), "{error}");
}

#[test]
fn the_label_of_a_one_step_branch_gets_a_warning() {
    let warnings = |branch: &str| {
        let text =
            format!("leader L {{ either {{ {branch} }} or {{ skip }} }} reachable r: L@here");
        parse(&text).unwrap().check(&CheckOptions::default()).unwrap().warnings.concat()
    };
    assert!(warnings("here: skip").contains("`here` labels only the first step of a branch"));
    assert_eq!(warnings("here: { skip skip }"), "");
}
