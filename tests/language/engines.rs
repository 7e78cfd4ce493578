//! What the engines say beside a verdict, and runs that only their constructions can give.

use std::num::NonZeroUsize;

use throng::{
    Budget, CheckOptions, Contributors, Engine, LoadOptions, Model, Results, Standing, Verdict,
};

use crate::{parse, plain_programs};

fn check_with(text: &str, engine: Engine) -> Results {
    let mut options = CheckOptions::default();
    (options.engine, options.certify, options.threads) = (engine, true, NonZeroUsize::new(1));
    let model = parse(text).unwrap_or_else(|error| panic!("{error}"));
    let results = model.check(&options).unwrap();
    for confirmation in model.verify(&results, &Budget::new()) {
        let is_open = confirmation.verdict == Verdict::Unknown;
        assert!(is_open || confirmation.standing == Standing::Confirmed, "{confirmation:?}");
    }
    results
}

fn check(text: &str) -> Results {
    check_with(text, Engine::Auto)
}

fn size(results: &Results) -> u64 {
    results.properties[0].run.as_ref().expect("a run").contributors.values().sum()
}

const COUNTER: &str = "shared x: 0..3 = 0
contributor Adder {
    x = (x + 1) % 4
}
invariant small: x < 3";

#[test]
fn a_step_that_is_not_repeatable_is_named() {
    let counted = &check(COUNTER).properties[0];
    assert_eq!(
        counted.method.as_deref(),
        Some("forward coverability, because the step on line 3 is not repeatable")
    );
    assert_eq!(size(&check_with(COUNTER, Engine::Backward)), 3);
    let refused = &check_with(&COUNTER.replace("x < 3", "x < 4"), Engine::Saturation).properties[0];
    assert_eq!(
        refused.reason.as_deref(),
        Some("saturation does not apply: the step on line 3 is not repeatable")
    );
}

#[test]
fn a_step_is_judged_by_its_values_and_only_where_it_is_reached() {
    for step in ["x = x * 0 + 1", "atomic { if x == 0 { x = 2 } }", "await x == 3  x = x - 1"] {
        let results = check_with(&COUNTER.replace("x = (x + 1) % 4", step), Engine::Saturation);
        assert_eq!(results.properties[0].verdict, Verdict::Holds, "{step}");
    }
}

/// Each stage absorbs one request, so the last needs more than any plain search reaches.
const FILTER: &str = "const STAGES = 30
shared taken: [bool; STAGES] = false
contributor Request {
    var stage: 0..STAGES = 0
    while stage < STAGES {
        if not taken[stage] { taken[stage] = true  goto end }
        stage = stage + 1
    }
    loop { backend: taken[0] = false  taken[0] = true }
}
";

#[test]
fn a_run_for_a_large_crowd_is_built_and_not_called_smallest() {
    for property in [
        "invariant it: count(Request@backend) == 0",
        "ltl it: eventually always (taken[0] or not taken[1])",
    ] {
        let results = check(&format!("{FILTER}{property}"));
        assert!((31..=62).contains(&size(&results)), "{property}: {}", size(&results));
        assert!(!results.properties[0].run.as_ref().unwrap().smallest);
    }
}

#[test]
fn a_loop_with_counted_steps_needs_a_flow_that_cancels() {
    // Each round of the counter sends three across and `BACK` back.
    let ferry = "shared turn: 0..5 = 0
        contributor Rider { loop {
            atomic { await turn < 3; turn = turn + 1 }
            atomic { await turn >= 3 and turn < 3 + BACK; turn = (turn + 1) % (3 + BACK) }
        } }
        ltl settles: (eventually always turn == 0) or eventually always turn != 0";
    assert_eq!(check(&format!("const BACK = 2\n{ferry}")).properties[0].verdict, Verdict::Holds);
    assert_eq!(size(&check_with(&format!("const BACK = 3\n{ferry}"), Engine::Forward)), 3);
}

#[test]
fn many_choices_that_do_not_matter_are_merged() {
    let model = "const N = 24
        shared round: 0..N = 0
        shared offer: 0..2 = 0
        shared bad: bool = false
        leader Dealer { while round < N { either { offer = 1 } or { offer = 2 }  atomic { offer = 0  round = round + 1 } } }
        contributor Keeper {
            var seen: 0..2 * N = 0
            atomic { await offer > 0; seen = 2 * round + offer }
            await seen > 2 * round + 2
            bad = true
        }
        invariant it: not bad";
    assert_eq!(check_with(model, Engine::Saturation).properties[0].verdict, Verdict::Holds);
}

#[test]
fn a_finite_violation_gets_a_finite_run() {
    let results = check(
        "shared x: 0..2 = 0
        fair contributor Writer { loop { x = 1  x = 2 } }
        ltl it: always (x == 1 implies (x == 1 until x == 0))",
    );
    assert_eq!(results.properties[0].run.as_ref().unwrap().loop_start, None);
}

#[test]
fn a_run_too_large_to_replay_costs_only_its_own_verdict() {
    let results = check("contributor C { here: skip }\ninvariant it: count(C@here) <= 900000000");
    assert_eq!(
        [results.properties[0].verdict, results.properties[1].verdict],
        [Verdict::Unknown, Verdict::Holds]
    );
    assert!(results.properties[0].reason.as_ref().unwrap().contains("too many to replay"));
    let results = check(
        "contributor C { here: skip }
        invariant easy: true
        invariant big: count(C@here) <= 5000000000",
    );
    let verdicts: Vec<_> = results.properties.iter().map(|result| result.verdict).collect();
    assert_eq!(verdicts, [Verdict::Holds, Verdict::Unknown, Verdict::Holds]);
}

#[test]
fn vacuous_verdicts_get_a_warning() {
    let results = check(
        "shared x: 0..2 = 0
contributor C {
    x = 1
    if x == 2 {
        x = 0
        skip
    }
}
ltl never_asked: x == 2 leadsto x == 0
ltl asked: forall c in C: c@end leadsto x == 1",
    );
    let expected = [
        "test.throng:5:9: no run reaches this statement",
        "test.throng:9:18: this trigger never occurs, so its `leadsto` holds vacuously",
    ];
    assert_eq!(results.warnings, expected);
}

#[test]
fn a_property_that_faults_is_an_error_even_if_it_fails_sooner() {
    let model = "shared a: [bool; 2] = false  shared i: 0..2 = 0
        contributor C { i = 1  i = 2 }\n";
    for property in [
        "invariant it: a[i]",
        "ltl it: always a[i]",
        "invariant it: (count(C@end) == 0 and a[i]) or true",
        "reachable it: 1 / (2 - i) == 0",
    ] {
        let error = parse(&format!("{model}{property}")).unwrap().check(&CheckOptions::default());
        let error = error.unwrap_err().to_string();
        assert!(error.contains("cannot be evaluated") && error.contains("i = 2"), "{error}");
    }
    let guarded = check(&format!("{model}invariant it: i < 2 implies not a[i]"));
    assert_eq!(guarded.properties[0].verdict, Verdict::Holds);
}

#[test]
fn a_verdict_that_says_less_than_it_seems_gets_a_warning() {
    let model = parse("shared n: 0..3 = 0\ncontributor C { n = n + 1 }\nltl first: n == 0\ninvariant pair: forall a, b in C: n <= 3").unwrap();
    let warnings = |contributors| {
        let mut options = CheckOptions::default();
        (options.properties, options.contributors) = (vec!["pair".into()], contributors);
        model.check(&options).unwrap().warnings.join("\n")
    };
    assert!(
        warnings(Contributors::Any).contains("3:12: a condition outside every temporal operator")
    );
    assert!(warnings(Contributors::Any).contains("a step can fault"));
    assert!(warnings(Contributors::Each(1)).contains("binds more contributors than there are"));
    assert!(
        !warnings(Contributors::Each(2)).contains("binds more")
            && !warnings(Contributors::Each(2)).contains("can fault")
    );
}

#[test]
fn a_fair_crowd_with_many_states_needs_no_counting_to_release_its_lock() {
    let results = check(
        "shared locked: bool = false
        fair contributor Thread {
            var age: 0..39 = any
            loop { await not locked  locked = true  locked = age > 39 }
        }
        ltl released: always eventually not locked
        deadlock_free moving",
    );
    for result in &results.properties {
        assert_eq!((result.verdict, &*result.engine), (Verdict::Holds, "saturation"));
    }
}

#[test]
fn one_thread_gives_the_same_output_each_time_and_more_the_same_verdicts() {
    for path in plain_programs() {
        let model = Model::load(&path, &LoadOptions::default()).unwrap();
        let [first, second, parallel] = [1, 1, 4].map(|threads| {
            let mut options = CheckOptions::default();
            (options.threads, options.stats) = (NonZeroUsize::new(threads), true);
            model.check(&options).unwrap()
        });
        assert_eq!(first.to_json(), second.to_json(), "{path:?}");
        let verdicts =
            |results: &Results| results.properties.iter().map(|p| p.verdict).collect::<Vec<_>>();
        assert_eq!(verdicts(&first), verdicts(&parallel), "{path:?}");
    }
}
