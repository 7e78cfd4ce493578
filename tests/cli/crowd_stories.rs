//! The text of `throng check` for models that count, wake and remember their crowd.

use crate::command::{Scratch, files_in, one_instance, throng};
use crate::models::crowd_models;
use crate::stories::story;
use crate::{assert_has, check};

#[test]
fn a_run_shows_its_calls_and_who_sleeps_and_wakes() {
    let model = "waitset q
proc nap(set) {
    var seen: bool = false
    seen = true
    wait(set)
}
leader Alarm { await count(q) == 1; wake_one(q); wake_all(q); done: await false }
contributor C { nap(q) }
invariant rings: not Alarm@done";
    let expected = "
  step  line  Alarm                C[1]           changes
           8  │                    nap(q)
     1     4  │                      seen = true  nap.seen = true
     2     5  │                      wait(set)    sleeps in q
     3     7  await count(q) == 1  │
     4     7  wake_one(q)          │              wakes C[1]
     5     7  wake_all(q)          │              wakes nobody, at done
";
    assert_has(&check("throng", model, &["--property", "rings"]).exits(1), expected);
}

#[test]
fn the_end_of_a_call_changes_nothing_but_an_assignment_does() {
    let model = "shared x: bool = false
        proc flip() { var on: bool = false; on = true; on = false; on = true; x = true }
        leader L { flip() }
        invariant never: not x";
    let text = story(model, &[]);
    assert_has(&text, "2 2 on = false flip.on = false 3");
    assert_has(&text, "4 2 x = true x = true, at end Now");
}

#[test]
fn a_long_block_shows_the_statements_that_ran() {
    let model = "shared x: 0..9 = 0
proc bump() {
    x = x + 1
}
leader L {
    atomic {
        if x == 5 { x = 9; assert false } else { x = 2 }
        bump()
        assert x == 2
    }
}";
    let expected = "
     1     6  atomic                      fault
           7    if x == 5 (false); x = 2
           8    bump()
           3      x = x + 1
           9    assert x == 2

  L faults on line 9: the assertion is false.
  Before the step, x = 0.
";
    assert_has(&check("throng", model, &[]).exits(1), expected);
}

#[test]
fn a_block_of_many_statements_is_abridged_unless_it_is_wanted_whole() {
    let lines: String = (1..=40).map(|value| format!("x = {value}\n")).collect();
    let model =
        format!("shared x: 0..40 = 0\nleader L {{ atomic {{\n{lines}}} }}\ninvariant i: x < 40");
    assert_has(&story(&model, &[]), "x = 5 … 29 rows left out; --full shows them 37 x = 35");
    assert_has(&story(&model, &["--full"]), "21 x = 19 22 x = 20");
}

#[test]
fn changes_to_others_and_the_values_of_counts_and_quantifiers_are_told() {
    let model = "enum Mood { Calm, Wild }
        shared chosen: ref C = none
        leader L { with c in C { chosen = c; c.mood[1] = Wild } }
        contributor C { var mood: [Mood; 2] = Calm; var at: 0..1 = 1; await false }
        def feeling(how) = count(c in C: c.mood[c.at] == how)
        invariant counted: feeling(Wild) == 0 or feeling(Calm) == 0
        invariant all: chosen == none or (forall c in C: not (c.mood[1] == Wild or c.at + 1 < 1))
        invariant through: chosen == none or chosen.mood[1] == Calm";
    let text = story(model, &["--property", "counted"]);
    assert_has(&text, "chosen = C[1], C[1].mood[1] = Wild");
    assert_has(&text, "count(p in C: p.mood[p.at] == Wild) = 1 (C[1]) and");
    assert_has(&text, "count(p in C: p.mood[p.at] == Calm) = 1 (C[2]).");
    let text = story(model, &["--property", "all"]);
    assert_has(&text, "`p.mood[1] == Wild or p.at + 1 < 1` is true for p = C[1].");
    assert_has(
        &story(model, &["--property", "through"]),
        "Now chosen = C[1] and C[1].mood[1] = Wild.",
    );
}

#[test]
fn steps_that_nothing_may_rely_on_are_marked() {
    let model = "spurious waitset q
        contributor C { wait(q); either { await false } or maybe { skip } }
        reachable through: exists c in C: c@end
        deadlock_free moves";
    let text = story(model, &["--contributors", "1"]);
    assert_has(&text, "2 2 wait(q) (returns spuriously) 3 2 skip (maybe) at end");
    assert_has(&text, "Now no process can step in a way that can be relied on.");
    assert_has(
        &text,
        "C[1] sleeps in q for ever, at line 2 (`wait(q)`). Nothing may rely on a spurious",
    );
    let model =
        "shared n: nat = 0\nleader L { either { await n > 0 } or maybe { skip } }\ndeadlock_free d";
    assert_has(&story(model, &[]), "line 2, with n = 0. Only a `maybe` step is possible");
}

#[test]
fn a_verdict_names_its_parameters_assumptions_and_fairness() {
    let model = "param T
        param F
        assume count(Node) + F > 3 * T
        assume T == 1 or T == 0
        assume F <= 1 and count(Node) <= 4
        strongly fair leader L { skip }
        fair contributor Node { skip }
        invariant small: T < 1
        ltl ends: forall strongly fair n in Node: eventually n@end";
    let premise = "count(Node) + F > 3 * T and (T == 1 or T == 0) and F <= 1 and count(Node) <= 4";
    let text = story(model, &[]);
    assert_has(&text, "small fails with 3 Nodes, the fewest possible, and T = 1, F = 1 ends");
    assert_has(&text, &format!("ends holds for any number of Nodes and any T, F with {premise} ("));
    assert_has(&text, "(fair: every Node; strongly fair: L and n)");
    assert_has(&text, "Throughout, T = 1 and F = 1.");
    let text = story(model, &["--contributors", "4", "--set", "T=1"]);
    assert_has(&text, &format!("holds for exactly 4 Nodes and T = 1 and any F with {premise}"));
    let text = story(model, &["--contributors", "4", "--set", "T=1", "--set", "F=0"]);
    assert_has(&text, "assertions holds for exactly 4 Nodes and T = 1, F = 0 The");
}

#[test]
fn a_loop_says_which_counters_move_and_claims_no_value_for_them() {
    let model = "shared up: nat = 0
        shared down: int = 0
        fair leader L { loop { atomic { up = up + 2; down = down - 1 } } }
        leader Late { await up > 1000 }
        ltl meet: always eventually up <= down + 1";
    let text = story(model, &["--property", "meet"]);
    assert_has(&text, "From then on, `up <= down + 1` is false.");
    assert_has(&text, "With each round, up grows by 2 and down falls by 1.");
    assert_has(&text, "Late stays at line 4 (`await up > 1000`).");
}

#[test]
fn strong_fairness_is_offered_only_where_it_would_help() {
    let model = "shared x: bool = false
        fair leader Blinker { loop { x = not x } }
        fair leader Watcher { await x }
        strongly fair leader Hopeless { await x and not x }
        ltl seen: eventually Watcher@end";
    let text = story(model, &[]);
    assert_has(&text, "so `fair` cannot force it; `strongly fair` would.");
    assert_has(&text, "Hopeless is stuck at line 4 (`await x and not x`).");
}

#[test]
fn a_step_that_gets_nowhere_is_still_a_turn() {
    let model = "contributor C { loop { either { skip } or { break } } }
        ltl ends: forall strongly fair c in C: eventually c@end";
    let sentence = "Each round has a step of C[1] (c), which is all that `strongly fair` asks.";
    assert_has(&story(model, &[]), sentence);
}

#[test]
fn every_run_of_the_crowd_models_has_a_story_a_page_and_a_trace() {
    let mut runs = 0;
    for model in crowd_models() {
        let (model, scratch) = (model.to_str().unwrap(), Scratch::new());
        let (page, folder) = (scratch.path("page.html"), scratch.path("traces"));
        let command = ["check", model, "--html", &page, "--itf", &folder];
        let text = throng(&[&command[..], &one_instance(model)].concat()).out;
        assert!(!text.contains("unknown") && !text.contains("not shown"), "{text}");
        let page = std::fs::read_to_string(page).unwrap();
        let traces = files_in(&folder);
        assert_eq!(text.matches("\nHow ").count(), traces.len(), "{text}");
        assert_eq!(page.matches("\"timeline\":").count(), traces.len(), "{model}");
        for trace in traces {
            let text = std::fs::read_to_string(&trace).unwrap();
            let itf::Trace::<itf::Value> { states, loop_index, .. } =
                serde_json::from_str(&text).unwrap();
            let end = &states.last().unwrap().value;
            assert!(
                loop_index.is_none_or(|start| states[start as usize].value == *end),
                "{trace:?}"
            );
            runs += 1;
        }
    }
    assert!(runs > 30, "{runs}");
}
