//! Searches that are large enough for several cores, wide data and long programs.

use std::num::NonZeroUsize;

use throng::{Budget, CheckOptions, Contributors, Engine, Results, Standing, Verdict};

use crate::parse;

/// All results, with runs and any certificates confirmed.
fn check(text: &str, ticks: u64, adjust: impl FnOnce(&mut CheckOptions)) -> Results {
    let model = parse(text).unwrap_or_else(|error| panic!("{error}"));
    let mut options = CheckOptions::default();
    options.budget = Budget::new().with_ticks(ticks);
    adjust(&mut options);
    let results = model.check(&options).unwrap();
    for (result, confirmation) in
        results.properties.iter().zip(model.verify(&results, &Budget::new()))
    {
        if result.run.is_some() || options.certify {
            assert_eq!(confirmation.standing, Standing::Confirmed, "{}", result.name);
        }
    }
    results
}

fn verdicts(results: &Results) -> Vec<Verdict> {
    results.properties.iter().map(|result| result.verdict).collect()
}

fn lengths(results: &Results) -> Vec<Option<usize>> {
    results.properties.iter().map(|result| Some(result.run.as_ref()?.steps.len())).collect()
}

#[test]
fn any_number_of_threads_gives_the_same_shortest_runs() {
    let counter = |name| {
        format!(
            "shared {name}: 0..8 = 0
            leader Count_{name} {{ loop {{ atomic {{ await {name} < 8; {name} = {name} + 1 }} }} }}\n"
        )
    };
    // The padding makes a state one word wide, and then three words.
    for padding in [1, 150] {
        let text = format!("shared padding: [bool; {padding}] = false\n")
            + &["a", "b", "c", "d", "e"].map(counter).concat()
            + "invariant bounded: a + b + c + d + e <= 40
            invariant middle: not (a == 7 and b + c == 13 and d > e + 6)
            deadlock_free moves";
        let on = |threads| {
            check(&text, 200_000_000, |options| options.threads = NonZeroUsize::new(threads))
        };
        let (one, four) = (on(1), on(4));
        assert_eq!(lengths(&one), [None, Some(27), Some(40), None]);
        assert_eq!(verdicts(&one), verdicts(&four));
        for (one, four) in one.properties.iter().zip(&four.properties) {
            assert_eq!(format!("{:?}", one.run), format!("{:?}", four.run));
        }
    }
}

#[test]
fn private_steps_are_not_interleaved_and_runs_stay_shortest() {
    let worker = |me| {
        let steps: String = (1..=9).map(|value| format!("own[{me}] = {value}; ")).collect();
        format!("leader Worker{me} {{ started = started + 1; {steps} done = done + 1 }}\n")
    };
    let text = "shared own: [0..9; 9] = 0  shared started: 0..9 = 0  shared done: 0..9 = 0\n"
        .to_owned()
        + &(0..9).map(worker).collect::<String>()
        + "invariant ordered: done <= started  invariant few: started < 3";
    // There are 12 to the ninth states.
    let results = check(&text, 5_000_000, |_| {});
    assert_eq!(verdicts(&results), [Verdict::Holds, Verdict::Fails, Verdict::Holds]);
    assert_eq!(lengths(&results)[1], Some(3));
}

#[test]
fn a_private_step_hides_nothing() {
    for (body, property) in [
        ("x = 1; x = 2; x = 0", "invariant it: x != 2"),
        ("x = 1; here: x = 2; x = 0", "invariant it: not L@here"),
        ("x = 1; v = x + 1; v = x - 1", "invariant it: L.v != 2"),
        ("x = 1; a[x] = true; a[x] = false", "invariant it: not seen"),
        ("x = 1; atomic { v = 1; a[v] = true }; a[1] = false", "invariant it: not seen"),
        ("x = 1; if seen or a[0] { v = 3 }", "invariant it: L.v != 3"),
        ("x = 1; loop { x = 3 - x }", "invariant it: not a[0]"),
        ("x = 1; atomic { either { x = 2 } or { x = 3 } }; v = x", "invariant it: L.v != 3"),
    ] {
        let text = format!(
            "shared x: 0..3 = 0  shared a: [bool; 2] = false  shared seen: bool = false
            leader L {{ var v: 0..3 = 0; {body} }}
            leader Other {{ a[0] = true; seen = a[1] }}  {property}"
        );
        let results = check(&text, 1_000_000, |options| options.engine = Engine::Explicit);
        assert_eq!(results.properties[0].verdict, Verdict::Fails, "{body}");
    }
}

#[test]
fn contributors_of_one_kind_are_not_told_apart() {
    let text = "shared x: 0..5 = 0
        contributor C { var v: 0..5 = 0; v = x; x = (v + 1) % 6; last: await false }
        invariant it: count(C@last) < 9 or x != 5";
    let results = check(text, 100_000_000, |options| options.contributors = Contributors::Each(9));
    assert_eq!(lengths(&results), [Some(18), None]);
}

fn locked_increment(top: u32, release: &str) -> String {
    format!(
        "shared value: 0..{top} = 0  shared locked: bool = false
        contributor Thread {{
            var copy: 0..{top} = 0
            atomic {{ await not locked; locked = true }}
            if value == {top} {{ locked = false }} else {{ copy = value; {release}; assert value > copy }}
        }}"
    )
}

#[test]
fn data_behind_a_lock_can_be_wide() {
    let sound = "value = copy + 1; locked = false";
    assert_eq!(
        verdicts(&check(&locked_increment(255, sound), 20_000_000, |_| {})),
        [Verdict::Holds]
    );
    let certified =
        check(&locked_increment(63, sound), 40_000_000, |options| options.certify = true);
    assert_eq!(verdicts(&certified), [Verdict::Holds]);
    let early = locked_increment(255, "locked = false; value = copy + 1");
    assert_eq!(verdicts(&check(&early, 20_000_000, |_| {})), [Verdict::Fails]);
}

#[test]
fn a_long_contributor_takes_work_in_proportion() {
    let writes: String = (0..8000).map(|index| format!("x = {}\n", index % 9)).collect();
    let text = format!(
        "shared x: 0..9 = 0  contributor C {{ {writes} await x == 9; late: skip }}
        invariant small: x < 9  invariant early: count(C@late) == 0"
    );
    assert_eq!(verdicts(&check(&text, 3_000_000, |_| {})), [Verdict::Holds; 3]);
}

#[test]
fn a_long_contributor_that_knows_its_crowd_gets_the_proofs_that_need_no_counting() {
    let steps = "k = k + 1; either { wait(q) } or { wake_one(q) }\n".repeat(60);
    let text = format!(
        "shared x: 0..9 = 0  shared k: nat = 0  waitset q
        contributor C {{ {steps} await k > count(C); x = 8 }}  invariant small: x < 9"
    );
    let results = check(&text, 20_000_000, |options| options.certify = true);
    assert_eq!(verdicts(&results), [Verdict::Holds; 2]);
}
