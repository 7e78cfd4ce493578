//! Proofs for crowds that count: each way in which a certificate can be wrong, what `--explain`
//! says of one, and what is said when there is none.

use serde_json::{Value, json};
use throng::{Budget, CheckOptions, Contributors, Engine, Results, Standing, Verdict};

use crate::parse;

const SEMAPHORE: &str = "
    param PERMITS
    assume PERMITS >= 1
    shared free: nat = PERMITS
    waitset queue
    fair contributor Thread {
        loop {
            either { break } or { skip }
            asking: loop { atomic { if free == 0 { wait(queue) } else { free = free - 1; break } } }
            holding: free = free + 1
            wake_one(queue)
        }
    }\n";

fn results(text: &str, adjust: impl FnOnce(&mut CheckOptions)) -> Value {
    let (model, mut options) = (parse(text).unwrap(), CheckOptions::default());
    options.properties = vec![model.properties()[0].into()];
    adjust(&mut options);
    serde_json::from_str(&model.check(&options).unwrap().to_json()).unwrap()
}

/// A model, and the certified results for its first property.
struct Proof {
    text: String,
    results: Value,
    kind: &'static str,
}

impl Proof {
    fn new(text: String, kind: &'static str, contributors: Contributors) -> Proof {
        let results = results(&text, |options| {
            (options.certify, options.contributors) = (true, contributors)
        });
        let proof = Proof { text, results, kind };
        assert_eq!(proof.outcome(&proof.text, |_| {}).0, Standing::Confirmed);
        proof
    }

    fn of_semaphore(property: &str) -> Proof {
        Proof::new(format!("{SEMAPHORE}{property}"), "regions", Contributors::Any)
    }

    fn outcome(&self, text: &str, edit: impl FnOnce(&mut Value)) -> (Standing, String) {
        let mut results = self.results.clone();
        edit(results["properties"][0]["certificate"].get_mut(self.kind).expect(self.kind));
        let results = Results::from_json(results.to_string()).unwrap();
        let confirmation = parse(text).unwrap().verify(&results, &Budget::new()).remove(0);
        (confirmation.standing, confirmation.detail)
    }

    #[track_caller]
    fn rejects(&self, flaw: &str, edit: impl FnOnce(&mut Value)) {
        let (standing, detail) = self.outcome(&self.text, edit);
        assert!(standing == Standing::Wrong && detail.contains(flaw), "{standing:?}: {detail}");
    }

    /// Edits each item of the list `key`.
    #[track_caller]
    fn rejects_each(&self, key: &str, flaw: &str, edit: impl Fn(&mut Value)) {
        self.rejects(flaw, |proof| proof[key].as_array_mut().expect(key).iter_mut().for_each(edit));
    }

    #[track_caller]
    fn rejects_after(&self, old: &str, new: &str) {
        assert!(self.text.contains(old));
        let text = self.text.replace(old, new);
        let contributors = self.results["properties"][0]
            .get("contributors")
            .map(|sizes| sizes["Thread"].as_u64().unwrap());
        let now = results(&text, |options| {
            options.contributors = contributors.map_or(Contributors::Any, Contributors::Each)
        });
        assert_eq!(now["properties"][0]["verdict"], "fails", "with `{new}`");
        assert_eq!(self.outcome(&text, |_| {}).0, Standing::Wrong, "with `{new}`");
    }
}

fn push(list: &mut Value, item: Value) {
    *list = list.as_array().into_iter().flatten().cloned().chain([item]).collect();
}

#[test]
fn regions_must_fit_the_model_hold_the_start_and_be_closed() {
    let proof = Proof::of_semaphore("invariant within: count(Thread@holding) <= PERMITS");
    proof.rejects("place 0", |proof| proof["places"][0][1] = json!("nowhere"));
    proof.rejects("place 1", |proof| proof["places"][1] = proof["places"][0].clone());
    proof.rejects("hub state 0", |proof| proof["hubs"][0]["state"] = json!([true]));
    proof.rejects("not listed", |proof| proof["regions"][0]["hub"] = json!(7));
    proof.rejects("not listed", |proof| proof["regions"][0]["places"] = json!([99]));
    proof.rejects("do not fit", |proof| proof["regions"][0]["automaton"] = json!(1));
    proof.rejects("do not fit", |proof| proof["regions"][0]["outcomes"] = json!([]));
    proof.rejects("the start leads to a state that has no region", |proof| {
        proof["regions"] = json!([])
    });
    proof.rejects_each("regions", "leads out of region", |region| {
        drop(region["places"].as_array_mut().unwrap().pop())
    });
    // That `free` is 0, that there are 5 threads at most, and that none is in the first place.
    proof.rejects_each("regions", "leads out of region", |region| {
        push(&mut region["equations"], json!([[[2, 1]], 0]))
    });
    proof.rejects_each("regions", "leads out of region", |region| {
        push(&mut region["inequalities"], json!([[[0, -1]], 5]))
    });
    let somebody = json!([[[[3, 1]], -1], [[[0, 1]], -1]]);
    proof.rejects_each("regions", "leads out of region", |region| {
        push(&mut region["excluded"], somebody.clone())
    });
    proof.rejects_each("regions", "breaks the property", |region| region["equations"] = json!([]));
    proof.rejects_after("free: nat = PERMITS", "free: nat = PERMITS + 1");
    proof.rejects_after("free = free + 1", "free = free + 2");
    proof.rejects_after("<= PERMITS", "< PERMITS");
}

#[test]
fn numbers_past_64_bits_confirm_nothing() {
    let proof = Proof::of_semaphore("invariant within: count(Thread@holding) <= PERMITS");
    let most = i64::MAX - 1;
    let huge = json!([[[2, most], [3, -most], [4, most]], -most]);
    let (standing, _) =
        proof.outcome(&proof.text, |proof| push(&mut proof["regions"][0]["equations"], huge));
    assert_ne!(standing, Standing::Confirmed);
}

/// A constraint and its complement must not overlap, however near the end of the range.
#[test]
fn the_greatest_numbers_prove_nothing_false() {
    let model = parse("shared m: nat = 7  leader L { m = m - 1 }  invariant i: m >= 7").unwrap();
    for most in [i64::MAX, i64::MAX - 1, i64::MAX - 7] {
        let hubs = ["#1", "end"].map(|point| json!({"state": [0, "L", point], "tests": []}));
        let region = |hub: u32, inequalities: Value, excluded: Value| {
            json!({"hub": hub, "automaton": 0, "outcomes": [], "places": [],
                   "inequalities": inequalities, "excluded": excluded})
        };
        let regions = [
            region(0, json!([[[[0, most / 7]], -most]]), json!([])),
            region(1, json!([]), json!([[[[[0, -most / 7]], most / 7 * 6]]])),
        ];
        let proof = json!({"regions": {"places": [], "hubs": hubs, "regions": regions}});
        let forged = json!({"format": 1, "model": "m", "settings": {}, "complete": false,
            "warnings": [], "properties":
            [{"name": "i", "verdict": "holds", "engine": "regions", "certificate": proof}]});
        match Results::from_json(forged.to_string()) {
            Ok(forged) => {
                assert_ne!(model.verify(&forged, &Budget::new())[0].standing, Standing::Confirmed)
            }
            Err(error) => assert!(error.to_string().contains("past 64 bits"), "{error}"),
        }
        let text =
            format!("param N  leader L {{ skip }}  reachable r: N >= {most} and {most} >= N");
        let briefly =
            |options: &mut CheckOptions| options.budget = Budget::new().with_ticks(99_999);
        assert_ne!(results(&text, briefly)["properties"][0]["verdict"], "fails");
    }
}

#[test]
fn a_proof_of_no_deadlock_needs_its_traps() {
    let proof = Proof::of_semaphore("deadlock_free moves");
    proof.rejects_each("regions", "a deadlock", |region| {
        (region["excluded"], region["inequalities"], region["equations"]) =
            (json!([]), json!([]), json!([]));
    });
    proof.rejects_after("wake_one(queue)", "skip");
    proof.rejects_after("PERMITS >= 1", "PERMITS >= 0");
    proof.rejects_after("either { break } or { skip }", "either maybe { break } or maybe { skip }");
}

#[test]
fn rankings_must_be_bounded_never_rise_and_leave_no_fair_cycle() {
    let text = "
        param JOBS
        shared left: nat = JOBS
        fair contributor Thread { loop { atomic { if left == 0 { break }; left = left - 1 } } }
        ltl finishes: eventually count(Thread@end) == count(Thread)";
    let proof = Proof::new(text.into(), "regions", Contributors::Any);
    proof.rejects("nothing rules out a fair cycle", |proof| proof["rankings"] = json!([]));
    proof.rejects_each("rankings", "nothing rules out a fair cycle", |ranking| {
        ranking["regions"] = json!([])
    });
    proof.rejects_each("rankings", "ranking 0", |ranking| {
        ranking["form"] = json!([[[1, 1], [2, -1]], 0])
    });
    proof.rejects_each("rankings", "ranking 0", |ranking| {
        ranking["form"] = json!([[[2, 1], [1, -1]], 0])
    });
    proof.rejects_after("fair contributor", "contributor");
    proof.rejects_after("left = left - 1", "left = left + 1");
    proof.rejects_after("left = left - 1", "left = left + 0");
}

#[test]
fn a_proof_by_strong_fairness_says_nothing_of_weak() {
    let text = "
        shared holders: nat = 0
        strongly fair contributor Thread {
            loop { asking: atomic { await holders == 0; holders = holders + 1 }  holding: holders = holders - 1 }
        }
        ltl served: forall t in Thread: t@asking leadsto t@holding";
    Proof::new(text.into(), "regions", Contributors::Any).rejects_after("strongly fair", "fair");
}

#[test]
fn a_list_of_states_must_be_whole() {
    let text = SEMAPHORE.replace("param PERMITS", "const PERMITS = 1").replace("nat", "0..2");
    let listed =
        |property| Proof::new(format!("{text}{property}"), "states", Contributors::Each(3));
    let proof = listed("deadlock_free moves");
    proof.rejects("no states for count(Thread) = 3", |proof| proof["instances"] = json!([]));
    proof.rejects("a first state", |proof| {
        drop(proof["instances"][0]["states"].as_array_mut().unwrap().remove(0))
    });
    proof.rejects("not listed", |proof| {
        drop(proof["instances"][0]["states"].as_array_mut().unwrap().pop())
    });
    proof.rejects("not listed", |proof| proof["instances"][0]["states"][0][0] = json!(99));
    proof.rejects("not one of the model", |proof| proof["hubs"][0] = json!([3]));
    proof.rejects_after("wake_one(queue)", "skip");
    let live = listed("ltl enters: count(Thread@asking) > 0 leadsto count(Thread@holding) > 0");
    live.rejects_after("fair contributor", "contributor");
    live.rejects_after("leadsto count(Thread@holding) > 0", "leadsto count(Thread@end) > 0");
}

fn explanation(text: &str) -> Value {
    results(text, |options| options.explain = true)["properties"][0]["explanation"].take()
}

#[test]
fn an_explanation_gives_the_few_facts_that_matter_in_the_models_words() {
    let why =
        explanation(&format!("{SEMAPHORE}invariant within: count(Thread@holding) <= PERMITS"));
    assert_eq!(why["facts"], json!(["PERMITS == free + count(Thread@holding)"]));
    let plain = "
        shared readers: 0..2 = 0
        contributor Reader { loop { atomic { await readers < 2; readers = readers + 1 }  reading: readers = readers - 1 } }
        invariant few: count(Reader@reading) <= 2";
    assert_eq!(explanation(plain)["facts"], json!(["readers == count(Reader@reading)"]));
}

#[test]
fn an_explanation_of_liveness_says_what_runs_out() {
    let why = explanation(
        "param JOBS  shared left: nat = JOBS
        fair contributor Thread { loop { atomic { await left > 0; left = left - 1 } } }
        ltl finishes: eventually left == 0",
    );
    assert!(why["progress"].to_string().contains("on line 2 run out: they lower `left`"), "{why}");
}

/// Those facts that are expressions of the language are checked as invariants, at fixed sizes.
#[test]
fn explained_facts_are_invariants() {
    let mut checked = 0;
    for name in [
        "readers_writers_monitor",
        "thread_pool",
        "left_right",
        "go_wait_group",
        "stop_the_world",
        "termination_detection",
    ] {
        let text = std::fs::read_to_string(format!(
            "{}/examples/{name}.throng",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        let why = results(&text, |options| {
            let is_safety = |name: &&str| !text.contains(&format!("ltl {name}:"));
            options.properties = parse(&text)
                .unwrap()
                .properties()
                .into_iter()
                .filter(is_safety)
                .map(String::from)
                .collect();
            options.explain = true;
        });
        let facts = why["properties"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|result| result["explanation"]["facts"].as_array())
            .flatten();
        for model in facts
            .filter_map(|fact| parse(&format!("{text}\ninvariant fact: {}", fact.as_str()?)).ok())
        {
            let mut options = CheckOptions::default();
            (options.properties, options.contributors) =
                (vec!["fact".into()], Contributors::Each(2));
            assert_eq!(
                model.check(&options).unwrap().properties[0].verdict,
                Verdict::Holds,
                "{name}"
            );
            checked += 1;
        }
    }
    assert!(checked >= 6, "{checked}");
}

#[test]
fn an_unknown_says_how_far_the_search_came_and_what_stood_in_the_way() {
    // The total is the square of the crowd, which no linear fact can say.
    let text = "
        shared total: nat = 0
        contributor Thread { total = total + count(Thread) }
        invariant no_three: count(Thread@end) == count(Thread) implies total != 3 * count(Thread) + 1";
    let unknown = results(text, |options| options.budget = Budget::new().with_ticks(6_000_000));
    let reason = unknown["properties"][0]["reason"].as_str().unwrap_or_else(|| panic!("{unknown}"));
    assert!(
        reason.contains("no such run with up to")
            && reason.contains("no proof rules out the state with"),
        "{reason}"
    );
}

#[test]
fn regions_decide_fair_crowds_that_the_exact_engines_leave_open() {
    let text = "
        shared turn: 0..4 = 0
        shared taken: 0..4 = 0
        fair contributor Thread {
            atomic { await taken < 4; taken = taken + 1 }
            inside: atomic { turn = (turn + 1) % 5; taken = taken - 1 }
        }
        ltl drains: eventually always taken == 0";
    let proved = results(text, |options| options.engine = Engine::Regions);
    assert_eq!(proved["properties"][0]["verdict"], "holds");
}

#[test]
fn a_run_is_smallest_for_all_parameters_or_not_at_all() {
    let text = "
        param K
        shared arrived: nat = 0
        contributor Thread { arrived = arrived + 1 }
        invariant rare: not (arrived >= 3 or (arrived == 2 and K == 9))";
    let run = &results(text, |_| {})["properties"][0]["run"];
    assert_eq!(
        (&run["contributors"]["Thread"], &run["parameters"]["K"], &run["smallest"]),
        (&json!(2), &json!(9), &json!(true))
    );
}

#[test]
fn a_loop_may_let_a_counter_grow_for_ever() {
    let text = "
        shared served: nat = 0
        shared asked: nat = 0
        fair contributor Thread {
            loop { asking: atomic { await asked == served; asked = asked + 1 }  holding: served = served + 1 }
        }
        ltl turn: forall t in Thread: t@asking leadsto t@holding";
    let run = &results(text, |_| {})["properties"][0]["run"];
    assert_eq!(
        (&run["contributors"]["Thread"], &run["smallest"]),
        (&json!(2), &json!(true)),
        "{run}"
    );
}

#[test]
fn dull_verdicts_of_a_crowd_draw_their_warnings() {
    let warnings = |text: String| results(&text, |_| {})["warnings"].to_string();
    assert_eq!(warnings(format!("{SEMAPHORE}ltl enters: count(queue) > 0 leadsto free > 0")), "[]");
    for (text, warning) in [
        (format!("{SEMAPHORE}ltl over: free > PERMITS leadsto false"), "trigger never occurs"),
        (format!("{SEMAPHORE}ltl over: (always eventually free > PERMITS) implies always false"), "no fair run meets"),
        (format!("{SEMAPHORE}leader L {{ await free > PERMITS  skip }} invariant i: true"), "no run reaches"),
        (format!("{SEMAPHORE}leader L {{ free = free - 2 }} invariant i: true"), "a step can fault"),
        (
            format!(
                "{SEMAPHORE}shared n: 0..3 = 0
                contributor C {{ atomic {{ await n < 3; n = n + 1 }}  n = n - 1 }} invariant i: true"
            ),
            "turns contributors away",
        ),
    ] {
        assert!(warnings(text.clone()).contains(warning), "{text}");
    }
    let chosen = "contributor C { var x: bool = any } ltl l: (forall c in C: c.x) implies always (exists c in C: c.x)";
    assert_eq!(warnings(chosen.into()), "[]");
    let switched_off = format!(
        "{SEMAPHORE}const BUGGY = false  leader L {{ if BUGGY {{ wait(queue)  skip }} }} invariant i: true"
    );
    assert_eq!(warnings(switched_off), "[]");
}
