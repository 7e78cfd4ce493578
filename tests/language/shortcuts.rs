//! Answers that are near, although the obvious search for them is far too long.

use throng::{
    Budget, CheckOptions, Contributors, Model, PropertyResult, Results, Standing, Verdict,
};

use crate::parse;

/// About a second for each thread.
const TICKS: u64 = 40_000_000;

fn options() -> CheckOptions {
    let mut options = CheckOptions::default();
    (options.properties, options.certify) = (vec!["it".into()], true);
    options.budget = Budget::new().with_ticks(TICKS);
    options
}

fn standing(model: &Model, json: String) -> Standing {
    model.verify(&Results::from_json(json).unwrap(), &Budget::new()).remove(0).standing
}

/// The property `it` has `verdict`, with evidence that is confirmed.
#[track_caller]
fn decides_with(text: &str, options: &CheckOptions, verdict: Verdict) -> PropertyResult {
    let model = parse(text).unwrap_or_else(|error| panic!("{error}"));
    let mut results = model.check(options).unwrap();
    assert_eq!(
        results.properties[0].verdict, verdict,
        "{:?}\n{text}",
        results.properties[0].reason
    );
    assert_eq!(standing(&model, results.to_json()), Standing::Confirmed, "{text}");
    results.properties.remove(0)
}

#[track_caller]
fn decides(text: &str, verdict: Verdict) -> PropertyResult {
    decides_with(text, &options(), verdict)
}

#[test]
fn a_short_run_breaks_a_formula_whoever_is_fair() {
    let clock = "shared t: 0..1000000000 = 0  shared ok: bool = false
        fair leader Clock { loop { t = (t + 1) % 1000000000 } }";
    let crowd = "fair contributor C { loop { t = 0 } }";
    let mut options = options();
    options.budget = Budget::new().with_ticks(TICKS / 20);
    for formula in ["always ok", "t < 3 until ok", "(always t < 9) and always eventually ok"] {
        for (crowd, size) in [("", None), (crowd, None), (crowd, Some(2))] {
            options.contributors = size.map_or(Contributors::Any, Contributors::Each);
            decides_with(&format!("{clock} {crowd} ltl it: {formula}"), &options, Verdict::Fails);
        }
    }
    for formula in ["always n < 1100", "n < 1100 until n < 0"] {
        let crowd = "shared n: 0..1100 = 0  fair contributor C { n = n + 1 }";
        decides(&format!("{crowd} ltl it: {formula}"), Verdict::Fails);
    }
}

#[test]
fn a_wide_any_hides_no_early_failure() {
    for model in [
        "shared x: WIDE = any  invariant it: x != 0",
        "shared x: WIDE = any  invariant it: x != 4000000000",
        "shared x: WIDE = any  shared y: WIDE = any  invariant it: x != 70000 or y != 9",
        "shared a: [bool; 60] = any  invariant it: not a[0] or a[1] or not a[30]",
        "shared x: WIDE = 1  leader L { x = any }  invariant it: x != 0",
        "shared x: WIDE = 1  leader L { x = any }  invariant it: x * 2 != 600",
        "shared x: WIDE = 1  leader L { x = any }  ltl it: always x != 12345",
        "shared x: WIDE = 1  fair leader L { loop { x = any } }  ltl it: eventually x == 2",
        "shared x: WIDE = 1  leader L { x = any  await x > 0 }  deadlock_free it",
        "shared x: WIDE = 0  contributor C { var v: WIDE = any  x = v }  invariant it: x != 3",
        "shared x: WIDE = 0  contributor C { var v: WIDE = 0  v = any  x = v }  invariant it: x != 3",
    ] {
        let mut options = options();
        options.budget = Budget::new().with_ticks(TICKS / 8);
        decides_with(&model.replace("WIDE", "0..4294967295"), &options, Verdict::Fails);
    }
}

#[test]
fn a_step_that_needs_a_rare_value_is_not_taken_to_be_blocked() {
    decides(
        "shared x: 0..20000 = 0
        fair leader L { atomic { x = any; await x * 3 == 30000 } }
        deadlock_free it",
        Verdict::Holds,
    );
}

#[test]
fn a_property_that_needs_every_state_holds_up_no_other() {
    let model = parse(
        "shared t: 0..1000000000 = 0  shared a: [bool; 2] = true
        leader L { loop { t = (t + 1) % 1000000000 } }
        invariant guarded: t < 2 implies a[t]
        invariant early: t < 5",
    );
    let mut options = CheckOptions::default();
    options.budget = Budget::new().with_ticks(TICKS / 20);
    assert_eq!(model.unwrap().check(&options).unwrap().properties[1].verdict, Verdict::Fails);
}

#[test]
fn merging_is_tried_for_steps_that_are_not_repeatable() {
    let model = "shared r: 0..24 = 0  shared o: 0..2 = 0  shared b: bool = false
        leader L { while r < 24 { either { o = 1 } or { o = 2 }; atomic { o = 0; r = r + 1 } } }
        contributor C {
            var s: 0..50 = 0
            b = not b
            end_a: atomic { await o > 0; s = 2 * r + o }
            end_b: await s > 50
            late: skip
        }";
    let properties = [
        "deadlock_free it",
        "invariant it: count(C@late) == 0",
        "ltl it: eventually always r >= 0",
    ];
    for property in properties {
        decides(&format!("{model} {property}"), Verdict::Holds);
    }
}

fn joined(count: usize, operator: &str, part: impl Fn(usize) -> String) -> String {
    (1..=count).map(|index| format!("({})", part(index))).collect::<Vec<_>>().join(operator)
}

const FREE: &str = "shared x: 0..24 = 0  fair leader L { loop { x = any } }";
const ROUND: &str = "shared x: 0..24 = 0  fair leader L { loop { x = (x + 1) % 25 } }";

fn strong_fairness(cause: usize, effect: usize) -> String {
    format!("(always eventually x == {cause}) implies (always eventually x == {effect})")
}

#[test]
fn twelve_premises_are_decided() {
    let pairs = joined(12, " and ", |i| format!("x == {} leadsto x == {}", 2 * i - 1, 2 * i));
    let chain = joined(12, " and ", |i| format!("x == {i} leadsto x == {}", i + 1));
    let fair = joined(12, " and ", |i| strong_fairness(i, i + 1));
    for (model, premises, conclusion, verdict) in [
        (FREE, &pairs, "(x == 1 or x == 3) leadsto (x == 2 or x == 4)".into(), Verdict::Holds),
        (FREE, &pairs, "x == 1 leadsto x == 4".into(), Verdict::Fails),
        (FREE, &chain, "x == 1 leadsto x == 13".into(), Verdict::Holds),
        (FREE, &chain, "x == 1 leadsto x == 14".into(), Verdict::Fails),
        (ROUND, &chain, "x == 1 leadsto x == 14".into(), Verdict::Holds),
        (FREE, &fair, strong_fairness(1, 13), Verdict::Holds),
        (FREE, &fair, strong_fairness(1, 14), Verdict::Fails),
        (FREE, &fair, strong_fairness(2, 1), Verdict::Fails),
    ] {
        decides(&format!("{model} ltl it: ({premises}) implies ({conclusion})"), verdict);
    }
}

#[test]
fn fairness_premises_hold_for_a_crowd_too() {
    let fair = joined(12, " and ", |i| strong_fairness(i, i + 1));
    for crowd in [
        "contributor C { loop { x = any } }",
        "fair contributor C { loop { x = (x + 1) % 15  x = any } }",
    ] {
        for (last, verdict) in [(13, Verdict::Holds), (14, Verdict::Fails)] {
            let conclusion = strong_fairness(1, last);
            let formula = format!("({fair}) implies ({conclusion})");
            decides(&format!("shared x: 0..14 = 0  {crowd}  ltl it: {formula}"), verdict);
        }
    }
}

#[test]
fn long_nests_and_disjunctions_are_decided() {
    let nest = |last: usize| {
        (0..last).rev().fold(format!("x == {last}"), |inner, i| format!("(x == {i} until {inner})"))
    };
    decides(&format!("{ROUND} ltl it: {}", nest(12)), Verdict::Holds);
    decides(&format!("{FREE} ltl it: {}", nest(12)), Verdict::Fails);
    decides(&format!("{FREE} ltl it: not {}", nest(12)), Verdict::Fails);
    for count in [16, 24] {
        let avoids = joined(count, " or ", |i| format!("always x != {i}"));
        decides(&format!("{FREE} ltl it: {avoids}"), Verdict::Fails);
        decides(&format!("{FREE} ltl it: {avoids} or always eventually x == 0"), Verdict::Fails);
        decides(&format!("{} ltl it: {avoids}", ROUND.replace("25", "16")), Verdict::Holds);
    }
}

#[test]
fn a_certificate_that_hides_letters_is_wrong() {
    let premises = joined(12, " and ", |i| strong_fairness(i, i + 1));
    let formula = format!("ltl it: ({premises}) implies ({})", strong_fairness(1, 14));
    let narrow = parse(&format!("{} {formula}", ROUND.replace("25", "15"))).unwrap();
    let json = narrow.check(&options()).unwrap().to_json();
    assert_eq!(standing(&narrow, json.clone()), Standing::Confirmed);
    let stored: serde_json::Value = serde_json::from_str(&json).unwrap();
    let cover = "/properties/0/certificate/cover";
    for (field, forged) in
        [("starts", "[]"), ("successors/3", "[3]"), ("starts", "[99]"), ("letters/1", "[64]")]
    {
        let mut stored = stored.clone();
        *stored.pointer_mut(&format!("{cover}/alphabet/{field}")).unwrap() =
            forged.parse().unwrap();
        assert_ne!(standing(&narrow, stored.to_string()), Standing::Confirmed, "{field}");
    }
    let mut stored = stored;
    *stored.pointer_mut(&format!("{cover}/rankings")).unwrap() = serde_json::json!([]);
    assert_ne!(standing(&narrow, stored.to_string()), Standing::Confirmed);
}
