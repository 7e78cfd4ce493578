//! What each form means. The properties whose names start with `no_` are those that fail.

use throng::{CheckOptions, Contributors, LoadOptions, Model, Verdict};

use super::{check, faults, load, means};

#[test]
fn an_int_goes_below_zero_where_a_nat_faults() {
    let model = "shared n: [TYPE; 2] = [1, count(K)]
        contributor K { n[0] = n[0] - 1 }
        invariant second: n[1] == 2";
    means(2, &(model.replace("TYPE", "int") + " reachable below: n[0] == -1"));
    faults(2, &(model.replace("TYPE", "nat") + " reachable no_below: n[0] < 0"));
}

#[test]
fn counters_pass_what_a_range_could_hold() {
    means(1, "leader L { var n: nat = 3000000000  n = n * 1000 } reachable r: L.n > 2999999999999");
}

#[test]
fn a_parameter_is_free_unless_it_is_set() {
    let text = "param T  assume T >= 2 and count(K) > T
        contributor K { skip }
        invariant small: T < 4";
    for contributors in [Contributors::Any, Contributors::Each(5)] {
        let run = check(&load(text), contributors, 10_000_000).properties.remove(0).run.unwrap();
        assert_eq!((run.contributors["K"], run.parameters["T"]), (5, 4));
    }
    let set = |value: &str| {
        let mut options = LoadOptions::default();
        options.constants = vec![("T".into(), value.into())];
        Model::parse("test.throng", text, &options).map_err(|error| error.to_string())
    };
    let results = check(&set("3").unwrap(), Contributors::Each(5), 10_000_000);
    assert_eq!(results.properties[0].verdict, Verdict::Holds);
    assert!(set("1").unwrap_err().contains("`--set T=1` counts as one"));
    assert!(set("-1").unwrap_err().contains("expected a number from 0"));
    let mut options = CheckOptions::default();
    options.contributors = Contributors::Each(2);
    assert!(load(text).check(&options).unwrap_err().to_string().contains("assum"));
}

#[test]
fn the_smallest_run_is_smallest_for_all_parameters() {
    let text = "param T  contributor K { skip }
        invariant i: not (count(K) == 3 or (count(K) == 1 and T == 40))";
    let run = check(&load(text), Contributors::Any, 2_000_000).properties.remove(0).run.unwrap();
    assert!(run.contributors["K"] == 1 || !run.smallest, "{run:?}");
}

#[test]
fn a_quotient_in_a_comparison_rounds_down() {
    for op in ["==", "!=", "<", "<=", ">", ">="] {
        let sides =
            [("1", "X / 3"), ("X / 2", "X + 2"), ("1 - X / 3", "2"), ("X", "-((X - 1) / 2)")];
        let agree = |(left, right)| {
            let test = format!("({left} {op} {right})");
            format!("{} == {}", test.replace('X', "n"), test.replace('X', "x"))
        };
        means(
            1,
            &format!(
                "shared x: -7..7 = -7  shared n: int = -7
                leader L {{ loop {{ atomic {{ await x < 7; x = x + 1; n = n + 1 }} }} }}
                invariant same: {}",
                sides.map(agree).join(" and ")
            ),
        );
    }
}

#[test]
fn the_mover_is_counted_unless_it_is_left_out() {
    means(
        3,
        "contributor K {
            var seen: bool = false
            here: atomic {
                seen = true
                assert (exists p in K: p.seen and p@here and p == self) and count(K@here) > 0
                assert count(other p in K: true) == 2 and count(p in K: true) == count(K)
                assert forall other p in K: p != self
            }
        }",
    );
    means(
        1,
        "contributor K { assert (forall other p in K: false) and not exists other p in K: true }",
    );
}

#[test]
fn a_quantifier_reaches_as_far_right_as_it_can() {
    means(1, "contributor K { assert forall other p in K: true and false }");
}

#[test]
fn a_quantifier_over_a_kind_faults_for_any_member() {
    let model = "shared row: [bool; 1] = true
        contributor K { var i: 0..1 = any  STEP; done: skip }
        reachable no_way: exists a in K: a@done and count(p in K: p.i == 1) > 0";
    for step in ["await exists p in K: row[p.i]", "with p in K where row[p.i] { skip }"] {
        faults(2, &model.replace("STEP", step));
    }
}

#[test]
fn a_quantifier_over_a_range_stops_once_decided() {
    means(
        1,
        "shared row: [bool; 2] = [false, true]  shared k: 0..1 = 1
        leader L {
            assert exists i in 0..2: row[i * k]
            assert not forall i in 0..2: row[i * k]
            assert (forall i in 1..0: false) and count(i in 1..0: true) == 0
            k = count(i in 0..1: exists j in 0..i: row[j])
        }
        invariant one: k == 1",
    );
}

#[test]
fn a_leading_quantifier_binds_for_the_whole_run() {
    means(
        2,
        "shared turn: ref K = any
        fair contributor K { await turn != none; loop { turn = self } }
        def some_has_it = exists k in K: turn == k
        invariant distinct: forall a, b in K: a != b
        ltl each_state: eventually always (turn == none or some_has_it)
        ltl no_one_for_ever: forall k in K: eventually always (turn == none or turn == k)
        invariant in_parentheses: (exists k in K: turn != k)
        ltl over_a_range: forall i in 0..1: always i < 2",
    );
}

#[test]
fn a_for_changes_all_at_once() {
    means(
        3,
        "shared first: ref K = none
        contributor K {
            var x: 0..3 = 0  var own: 0..3 = 0  var named: 0..3 = 0  var direct: 0..3 = 0
            atomic {
                await first == none
                first = self
                for p in K where p.x == 0 {
                    p.x = p.x + 1; p.x = p.x + 1
                    p.own = p.x; p.named = first.x; p.direct = x
                }
                assert x == 2
            }
        }
        invariant i: forall k in K: first != none implies k.own == 2 and k.named + k.direct == 0",
    );
}

#[test]
fn a_with_picks_any_or_blocks_or_takes_its_else() {
    let model = "shared fell: bool = false
        leader L { STEP }
        contributor K { var x: bool = false  var ready: bool = any }";
    let with = |step, claims| means(2, &format!("{} {claims}", model.replace("STEP", step)));
    with(
        "with p in K where p.ready { p.x = true }",
        "reachable any_one: exists a, b in K: a.x and b.ready
        invariant only_one: count(k in K: k.x) <= 1
        invariant chosen: forall k in K: k.x implies k.ready
        deadlock_free no_else",
    );
    with(
        "with p in K where p.ready { await false } else { fell = true }",
        "invariant i: fell implies (forall k in K: not k.ready)  reachable r: fell",
    );
}

#[test]
fn being_changed_is_no_turn() {
    means(
        1,
        "fair leader L { loop { for p in K { p.x = not p.x } } }
        fair contributor K { var x: bool = false  skip  await x }
        ltl first_step: forall k in K: eventually not k.x
        ltl no_second_step: forall k in K: eventually k@end
        ltl strong: forall strongly fair k in K: eventually k@end",
    );
}

#[test]
fn a_sleeper_stays_at_its_labels_until_one_more_step() {
    means(
        2,
        "waitset q  shared woke: bool = false
        fair leader L { atomic { await count(q) == 3; wake_one(q); woke = true; assert count(q) == 2 } }
        fair leader Sleeper { napping: wait(q) }
        fair contributor K { either { napping: atomic { wait(q) } } or { await false } }
        reachable woken: woke and count(K@napping) == 2 and Sleeper@napping
        reachable the_leader: Sleeper@end
        reachable a_contributor: count(K@end) == 1
        invariant just_one: count(K@end) + (if Sleeper@end { 1 } else { 0 }) <= 1
        ltl moves_on: eventually (Sleeper@end or count(K@end) == 1)",
    );
}

#[test]
fn a_wake_up_is_not_kept_for_later() {
    for wake in ["wake_one", "wake_all"] {
        let text = "waitset q  leader L { WAKE(q); wait(q) }  reachable no_end: L@end
            reachable sleeps: count(q) == 1  deadlock_free no_rest";
        means(1, &text.replace("WAKE", wake));
    }
}

#[test]
fn nothing_relies_on_a_spurious_wake_up() {
    means(
        1,
        "spurious waitset q  strongly fair leader L { wait(q) }
        reachable can: L@end
        invariant leaves: L@end implies count(q) == 0
        ltl no_must: eventually L@end
        deadlock_free no_rest",
    );
}

#[test]
fn a_maybe_step_is_neither_owed_nor_a_turn() {
    means(
        1,
        "fair leader Hoping { either { await false } or maybe { skip; second: skip } }
        fair leader Dawdling { loop { either maybe { skip } or { break } } }
        reachable can: Hoping@end
        ltl no_must: eventually Hoping@end
        ltl only_the_first: Hoping@second leadsto Hoping@end
        ltl gets_a_real_turn: eventually Dawdling@end
        deadlock_free no_rest",
    );
}

#[test]
fn fairness_is_per_process_and_a_binding_never_weakens_it() {
    means(
        1,
        "shared tick: bool = false
        fair leader Clock { loop { tick = not tick } }
        strongly fair leader Chooser { loop { either { skip } or { break } } }
        strongly fair contributor K { await tick }
        ltl no_branch_is_owed: eventually Chooser@end
        ltl weakly_bound: forall fair k in K: eventually k@end
        ltl plainly_bound: forall k in K: eventually k@end",
    );
}

#[test]
fn a_reference_names_one_contributor_or_none() {
    means(
        2,
        "shared pair: [ref K; 2] = any
        leader L { var last: ref K = none  last = any; atomic { if last != none { last.x = true } } }
        contributor K { var x: bool = false  idle: skip }
        reachable apart: pair[0] != pair[1] and pair[0] != none and pair[1] != none
        reachable nobody: pair[0] == none and L@end and L.last == none
        invariant written: forall k in K: k.x == (L@end and L.last == k)
        reachable looked_at: pair[0] != none and pair[0]@idle and count(K@idle) == 1",
    );
    for step in ["await owner.x", "await owner@end", "owner.x = true"] {
        let text = "shared owner: ref K = none  contributor K { var x: bool = false  STEP }";
        faults(1, &text.replace("STEP", step));
    }
}

#[test]
fn an_argument_is_evaluated_at_each_use() {
    means(
        1,
        "shared i: 0..1 = 0  shared row: [0..3; 2] = 0  waitset q
        proc twice(cell, value) { cell = value; i = 1; cell = value }
        proc fill(array, set) { array[0] = 3; wake_all(set) }
        proc mark(who) { who.x = true }
        leader L { twice(row[i], i + 1); assert row[0] == 1 and row[1] == 2; fill(row, q); for p in K { mark(p) } }
        contributor K { var x: bool = false }
        invariant i_is_done: forall k in K: L@end implies row[0] == 3 and k.x",
    );
}

#[test]
fn a_body_captures_none_of_its_callers_names() {
    means(
        2,
        "shared out: 0..3 = 0  const LIMIT = 3
        def differs(who) = exists p in K: p != who
        def hiding(LIMIT) = LIMIT + 1
        proc store(value) { var x: 0..3 = 1  out = value + x }
        proc each(value) { for i in 1..1 { assert value == i - 1 } }
        contributor K {
            var x: 0..3 = 2
            store(x); assert out == 3 and hiding(0) == 1
            with p in K { assert differs(p) }
            for i in 0..0 { each(i) }
        }",
    );
}

#[test]
fn each_call_starts_with_fresh_locals() {
    let model = "proc bump() { var n: 0..1 = 0  n = n + 1; if n == 1 { return } assert false }
        fair leader L { loop { BODY; again: skip } }
        ltl goes_on: always eventually L@again";
    for body in
        ["bump()", "bump(); bump()", "atomic { bump(); bump() }", "for i in 0..2 { bump() }"]
    {
        means(1, &model.replace("BODY", body));
    }
}

#[test]
fn a_label_covers_every_call_and_every_copy() {
    means(
        1,
        "shared n: 0..4 = 0
        proc bump() { inside: n = n + 1 }
        leader L { bump(); bump(); for i in 0..1 { copied: n = n + 1 } }
        invariant calls: L@inside == (n < 2)
        invariant copies: L@copied == (n == 2 or n == 3)",
    );
}

#[test]
fn a_jump_ends_only_a_step_that_it_leaves() {
    means(
        1,
        "shared n: 0..9 = 0
        proc early() { n = n + 1; return; n = 9 }
        proc leaves() { atomic { n = n + 1; return; n = 9 } n = 9 }
        proc quits() { goto end }
        leader L {
            atomic { early(); for i in 0..5 { if i == 1 { continue } if i == 3 { break } n = n + 1 } n = n + 1 }
            for i in 0..1 { atomic { n = n + 1; continue; n = 9 } n = 9 }
            leaves(); quits(); n = 9
        }
        invariant steps: n == 0 or (4 <= n and n <= 7)
        reachable between_copies: n == 5
        reachable done: L@end and n == 7",
    );
}

#[test]
fn an_if_expression_evaluates_one_arm() {
    means(
        1,
        "shared d: 0..2 = any  shared n: nat = 0
        leader L { n = if d == 0 { n } else if d == 1 { 2 / d } else { n + 4 / d + 1 } }
        invariant i: L@end implies n == if d == 0 { 0 } else { d + 1 }",
    );
}

#[test]
fn bit_operators_bind_tighter_than_comparisons() {
    means(
        1,
        "shared x: 0..7 = 6
        invariant i: x & 3 == 2 and x | 1 | 8 == 15 and x ^ 5 == 3 and x << 2 == 24 and x >> 70 == 0",
    );
    for op in ["&", "|", "^", "<<", ">>"] {
        faults(1, &format!("shared x: -1..1 = -1  leader L {{ await x {op} 1 == 0 }}"));
        faults(1, &format!("shared x: -1..1 = -1  leader L {{ await 1 {op} x == 0 }}"));
    }
}

#[test]
fn a_def_stands_wherever_its_expansion_could() {
    means(
        3,
        "def twice(a) = 2 * a  def all = count(K)  def again(f) = always eventually f
        const N = twice(2)  shared row: [0..twice(N); twice(1)] = N  shared n: nat = twice(all)
        assume all > 2
        contributor K { skip }
        invariant i: row[1] == 4 and n == 6
        ltl l: again(n == 6)",
    );
}

#[test]
fn the_examples_of_the_reference_have_the_verdicts_beside_them() {
    let blocks: Vec<_> = include_str!("../../../docs/language.md").split("```throng").collect();
    assert!(blocks.len() > 3);
    for text in blocks[1..].iter().map(|rest| rest.split("```").next().unwrap()) {
        let comments = text.lines().filter_map(|line| line.split_once("    // "));
        let shown = comments.filter_map(|(_, comment)| match comment.split(' ').next() {
            Some("holds") => Some(Verdict::Holds),
            Some("fails") => Some(Verdict::Fails),
            _ => None,
        });
        let results = check(&load(text), Contributors::Each(3), 100_000_000);
        let verdicts = results.properties.iter().map(|result| result.verdict);
        assert_eq!(
            Vec::from_iter(verdicts),
            Vec::from_iter(shown.chain([Verdict::Holds])),
            "{text}"
        );
    }
}
