//! The text of `throng check`. Each model here has only one shortest run.

use crate::command::throng;
use crate::{PING, assert_has, check};

/// The output for a failing `.throng` model, with its white space made single spaces.
pub fn story(model: &str, options: &[&str]) -> String {
    let text = check("throng", model, options).exits(1);
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_run_has_a_column_for_each_process() {
    let expected = "\
safe  fails with 1 contributor, the fewest possible
busy  holds for any number of contributors

How safe fails
  check safe: never q2

  step  line  leader          1 contributor   changes
     1     3  q0 -> q1 !go    │               memory = go
     2     6  │               p0 -> p1 ?go
     3     7  │               p1 -> p2 !done  memory = done
     4     4  q1 -> q2 ?done  │

  The leader is now in q2.
  Of the contributors, that leaves 1 in p2.

Of 2 properties, 1 holds, 1 fails.
";
    assert_eq!(check("lcs", PING, &[]).exits(1), expected);
}

#[test]
fn a_verdict_says_for_whom_it_stands() {
    let model = "shared x: bool = false
        fair leader L { skip }
        contributor Proxy { x = true }
        reachable set: x
        reachable both: x and not x
        ltl live: forall fair p in Proxy: eventually x";
    let text = story(model, &[]);
    assert_has(&text, "set holds: reached with 1 Proxy, the fewest possible both");
    assert_has(&text, "both fails: not reached with any number of Proxies live");
    assert_has(&text, "live holds for any number of Proxies (fair: L and p) assertions");
    assert_has(&story(model, &["--contributors", "2"]), "assertions holds for exactly 2 Proxies");
}

#[test]
fn a_run_names_the_bound_contributor_its_start_and_the_last_values() {
    let model = "shared x: 0..2 = 0
        contributor C {
            var n: 0..2 = any
            if n > 1 { here: x = n }
        }
        invariant small: forall c in C: c@end implies x < 2";
    let text = story(model, &[]);
    assert_has(&text, "It starts with C[1].n = 2. step line C[1] (c) changes");
    assert_has(&text, "1 4 if n > 1 (true) at here 2 4 x = n x = 2, at end");
    assert_has(&text, "Now c@end = true and x = 2.");
}

#[test]
fn a_process_that_just_stops_is_pointed_out() {
    let model = "shared x: bool = false\ncontributor C { x = true }
        ltl set: forall c in C: eventually x";
    let text = story(model, &[]);
    assert_has(&text, "(no fairness)");
    assert_has(&text, "then it idles for ever ── From then on, x = false.");
    assert_has(&text, "C[1] (c) just stops at line 2 (`x = true`).");
    assert_has(&text, "write `fair contributor C` or `forall fair c in C`.");
}

#[test]
fn a_loop_is_marked_and_weak_fairness_is_explained() {
    let model = "shared x: bool = false
        fair leader Blinker { loop { x = not x } }
        fair leader Watcher { await x }
        ltl seen: eventually Watcher@end";
    let text = story(model, &[]);
    assert_has(&text, "── the loop starts here ──");
    assert_has(&text, ", for ever ── From then on, Watcher@end = false.");
    assert_has(
        &text,
        "Watcher waits at line 3 (`await x`). That step is possible only now and then",
    );
}

#[test]
fn a_fault_is_named_wherever_it_shows() {
    let model = "shared x: 0..1 = 1\nfair leader L { x = x + 1 }
        deadlock_free moves\nltl ends: eventually L@end";
    let blocked =
        "L is held up at line 2 (`x = x + 1`), which would fault: 2 is outside the range 0..1";
    for property in ["moves", "ends"] {
        assert_has(&story(model, &["--property", property]), blocked);
    }
    let text = story(model, &["--property", "assertions"]);
    assert_has(&text, "fault L faults on line 2: 2 is outside the range 0..1. It finds x = 1.");
}

#[test]
fn a_deadlock_says_who_is_stuck_where() {
    let model = "shared open: [bool; 2] = false
        leader Guard { end_idle: await open[0] }
        contributor Guest { var door: 0..1 = 1; await open[door] }
        deadlock_free moves";
    let text = story(model, &["--contributors", "2"]);
    assert_has(&text, "Now no process can step. Guard rests at line 2");
    let stuck = "are stuck at line 3 (`await open[door]`), with open[1] = false and door = 1.";
    assert_has(&text, &format!("Guest[1] and Guest[2] {stuck}"));
}

#[test]
fn a_long_run_is_abridged_unless_it_is_wanted_whole() {
    let system = throng(&["generate", "relay", "50"]).exits(0);
    let rows = |text: &str| text.lines().filter(|line| line.contains(" -> ")).count();
    let abridged = check("lcs", &system, &[]).exits(1);
    assert_has(&abridged, "… 170 steps left out; --full shows them");
    assert_eq!((rows(&abridged), rows(&check("lcs", &system, &["--full"]).exits(1))), (30, 200));
}

#[test]
fn a_wide_run_names_the_process_in_each_row() {
    let model = "shared x: 0..9 = 0\ncontributor C { atomic { await x < 9; x = x + 1 } }
        invariant below: x < 9";
    assert_has(&story(model, &[]), "step line process changes 1 2 C[");
    assert_has(&story(model, &["--full"]), "step line C[1] C[2] C[3]");
}

#[test]
fn a_run_of_a_net_shows_the_counts() {
    let text = check("tts", "2 2\n0 0 -> 1 1\n1 0 -> 1 1\n1|1,1\n", &[]).exits(1);
    assert_has(&text, "covered with 2 threads in state 0");
    assert_has(&text, "0 in state 0, 2 in state 1\n");
    assert_has(&text, "the target: shared state 1 and 2 or more in state 1.");
}
