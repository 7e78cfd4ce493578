//! What is refused among the forms that know their crowd, and what the message says to do instead.

use throng::{CheckOptions, Contributors};

use super::load;
use crate::parse;

const PRELUDE: &str = "param T  const N = 2  waitset q  def half(k) = k / 2  proc rest() { skip }
    shared a: bool = false  shared x: 0..3 = 0  shared row: [bool; N] = false
    shared n: nat = 0  shared owner: ref Client = none
    leader Boss { var mine: bool = false  busy: skip }
    contributor Client { var own: bool = false  using: skip }\n";

/// Each text, put in place of the `$` of `frame`, gives one error with a place and the phrase.
fn refuses(frame: &str, cases: &[(&str, &str)]) {
    let complaint = |&(text, phrase): &(&str, &str)| {
        let Err(error) = parse(&format!("{PRELUDE}{}", frame.replace('$', text))) else {
            return Some(format!("`{text}` is accepted\n"));
        };
        let is_right = error.matches("error:").count() == 1 && error.contains("test.throng:");
        // The quoted source must not supply the phrase.
        let says_it = error.replace(text, "").contains(phrase);
        (!is_right || !says_it).then(|| format!("`{text}` should say \"{phrase}\":\n{error}\n"))
    };
    let complaints: String = cases.iter().filter_map(complaint).collect();
    assert!(complaints.is_empty(), "{complaints}");
}

const STEP: &str = "contributor Test { var y: bool = false\n$\n}";

#[test]
fn what_cannot_be_done_with_a_number_that_grows() {
    refuses(
        STEP,
        &[
            ("x = n", "compare it: `last = n == 0`"),
            ("x = count(Client)", "compare it"),
            ("a = row[T]", "compare it"),
            ("await n", "compare it"),
            ("n = n * T", "give one of them a range"),
            ("n = n / 2", "only in a comparison"),
            ("n = half(n)", "only in a comparison"),
            ("await n / x > 1", "by a positive constant"),
            ("await n / 0 > 1", "by a positive constant"),
            ("await n / 2 > T / 2", "multiply the other side"),
            ("await 2 * (n / 2) == n", "multiply the other side"),
            ("await 6 / n > 1", "multiply the other side"),
            ("await n % 2 == 0", "`odd = not odd`"),
            ("await n & 1 == 0", "flags in a variable of their own"),
            ("n = any", "count up in a loop"),
            ("T = 1", "not a variable"),
            ("await count(x) > 0", "write `count(Kind)`"),
            ("await count(Boss) > 0", "name it directly"),
            ("await q > 0", "`count(q)`"),
            ("await Client > 0", "`count(Client)`"),
        ],
    );
}

#[test]
fn declarations_that_cannot_be() {
    refuses(
        "$",
        &[
            ("contributor K { var c: nat = 0 }", "`last = refs == 0`"),
            ("contributor K { var c: [int; 2] = 0 }", "make it `shared`"),
            ("contributor K { var r: ref K = none }", "`mine = owner == self`"),
            ("proc f() { var c: nat = 0  skip }\ncontributor K { f() }", "make it `shared`"),
            ("shared m: nat = any", "declare `param START`"),
            ("shared m: nat = -1", "no value at the start"),
            ("shared m: nat = T - 1", "rule it out with `assume`"),
            ("shared m: nat = n", "constants, parameters and `count(Kind)`"),
            ("shared m: nat = count(Client@using)", "constants, parameters and `count(Kind)`"),
            ("shared m: 0..T = 0", "use `nat`"),
            ("const M = count(Client)", "`def`"),
            ("shared r: Client = none", "write `ref Client`"),
            ("shared r: ref Boss = none", "name it directly"),
            ("\u{1b}", "plain text"),
            ("param U = 3", "`assume T >= 1`"),
            ("assume a", "constants, parameters and `count(Kind)`"),
            ("assume count(q) == 0", "constants, parameters and `count(Kind)`"),
            ("assume count(Client) < 1", "every kind has at least one contributor"),
            ("assume 2 * T == 1", "no sizes and parameters meet"),
            ("proc f(k: bool) { skip }", "a parameter has no type"),
            ("proc f(k, k) { skip }", "rename one"),
            ("proc f() { var x: bool = false  skip }\nleader L { f() }", "rename one"),
            (
                "proc f() { var z: bool = any  skip }\nleader L { f() }",
                "begin the body with `z = any`",
            ),
        ],
    );
}

#[test]
fn quantifiers_stay_flat() {
    refuses(
        STEP,
        &[
            ("await exists p in Client: n > 0", "test it outside"),
            ("await exists p in Client: count(Client@using) > 0", "test it outside"),
            ("await exists p in Client: forall r in Client: p == r", "move the inner one out"),
            ("await exists other p in Client: p.own", "remove it"),
            ("await exists other i in 0..1: row[i]", "remove this"),
            ("await exists p, r in Client: p.own", "only the start of a property"),
            ("await exists p in Client@using: p.own", "test `p@label` in the condition"),
            ("await exists i in 0..T: a", "expected a constant"),
            ("await exists x in Client: a", "rename one"),
            ("await Client.own", "`exists c in Client: ...`"),
            ("await Boss@busy", "through a shared variable"),
        ],
    );
    refuses(
        "$",
        &[
            ("ltl l: always exists p in Client: eventually p.own", "at the very start"),
            ("invariant i: exists p in Client: p.own", "use parentheses"),
            ("invariant i: (forall other p in Client: p.own)", "remove it"),
            ("invariant i: forall other p in Client: p.own", "remove it"),
            ("invariant i: owner == self", "`forall c in Kind:`"),
            ("invariant i: forall strongly fair p in Client: a", "in `ltl` alone"),
            ("leader L { owner = self }", "a leader exists once"),
        ],
    );
}

#[test]
fn a_for_only_assigns_to_its_members() {
    refuses(
        "contributor Test { var y: bool = false\nfor p in Client { $ }\n}",
        &[
            ("a = true", "before or after the `for`"),
            ("y = true", "before or after the `for`"),
            ("owner.own = true", "before or after the `for`"),
            ("p.own = any", "use `with`"),
            ("await p.own", "use `with`"),
            ("wake_one(q)", "use `with`"),
            ("either { p.own = true } or { p.own = false }", "use `with`"),
            ("goto end", "use `with`"),
            ("p.own = n > 0", "test it outside"),
            ("p.own = exists r in Client: r.own", "move the inner one out"),
        ],
    );
}

#[test]
fn what_one_step_cannot_hold() {
    refuses(
        STEP,
        &[
            ("atomic { wait(q); a = true }", "before the `wait`"),
            ("atomic { if a { wait(q) } wake_one(q) }", "in an `else`"),
            ("atomic { with p in Client { wait(q) } a = true }", "before the `wait`"),
            ("atomic { for i in 0..1 { if row[i] { wait(q) } } }", "before the `wait`"),
            ("loop { atomic { wait(q); break } }", "after the block"),
            ("atomic { either { skip } or maybe { skip } }", "put the `either` outside"),
            ("with p in Client { either maybe { skip } or { skip } }", "put the `either` outside"),
            ("with p in Client { while a { skip } }", "move it outside"),
            ("with p in Client { skip } else { here: skip }", "label the whole block"),
            ("with i in 0..1 { skip }", "`i = any`"),
            ("for i in 0..1 where a { skip }", "put an `if` inside"),
            ("for (i = 0; i < 2; i++) { skip }", "`for i in 0..3"),
            ("for i in 0..1 { i = 0 }", "cannot be assigned to"),
            ("wait(a)", "`await CONDITION`"),
            ("wait(q, a)", "takes one wait set"),
            ("notify(q)", "wake_one"),
            ("notifyAll(q)", "wake_all"),
        ],
    );
}

#[test]
fn references_are_not_numbers() {
    refuses(
        STEP,
        &[
            ("owner = 1", "`none`, `self` or a bound name"),
            ("await owner < owner", "compared with `==` or `!=`"),
            ("await owner", "`owner != none`"),
            ("owner = self", "a reference to a `Client`"),
            ("await Client[0].own", "`with`"),
            ("await x.own", "only a process or a reference"),
        ],
    );
}

#[test]
fn operators_that_could_be_misread() {
    refuses(
        STEP,
        &[
            ("x = x & 1 + 1", "`(a & b) + c`"),
            ("x = x * 2 >> 1", "`(a & b) + c`"),
            ("x = x & 1 | 2", "another bit operator"),
            ("await a & y", "written `and`"),
            ("x = if a { 1 }", "a value for both cases"),
            ("x = if a { 1 } else { true }", "expected an integer"),
        ],
    );
}

#[test]
fn a_body_keeps_to_itself() {
    refuses(
        "contributor Test { var y: bool = false  top: loop { f() } }\n$",
        &[
            ("proc f() { y = true }", "pass it as an argument"),
            ("proc f() { f() }", "use a loop"),
            ("def g = not g  proc f() { await g }", "no recursion"),
            ("proc f() { break }", "leave that with `return`"),
            ("proc f() { goto top }", "`return` or `goto end`"),
            ("proc f() { top: skip }", "rename one"),
            ("proc f(k) { skip }", "takes 1 argument, not 0"),
            ("proc f() { maybe { skip } }", "or maybe { ... }"),
            ("proc f() { a = rest() }", "pass it a variable to assign to"),
            ("proc f() { return x }", "pass it a variable to assign to"),
            ("proc f() { return 1 }", "pass it a variable to assign to"),
            ("proc f() { half(x) }", "not a procedure"),
            ("proc g() { here: skip }  proc f() { atomic { g() } }", "label the whole block"),
            (
                "proc f() { var z: bool = false  skip }  invariant i: forall t in Test: t.z",
                "no local",
            ),
            ("proc f() { goto inner; for i in 0..1 { inner: skip } }", "enters no range loop"),
            ("proc f() { skip }  leader L { return }", "write `goto end`"),
        ],
    );
}

#[test]
fn an_error_in_a_body_shows_the_calls_that_led_there() {
    let text = "shared a: bool = false
        def more(k) = k + 1
        proc store(cell) { cell = more(cell) }
        leader L {
            store(a)
        }";
    let error = parse(text).unwrap_err();
    for line in ["def more(k) = k + 1", "cell = more(cell)", "store(a)"] {
        assert!(error.contains(line), "{error}");
    }
}

fn warnings(text: &str) -> Vec<String> {
    let mut options = CheckOptions::default();
    (options.contributors, options.properties) = (Contributors::Each(1), vec!["assertions".into()]);
    options.budget = throng::Budget::new().with_ticks(1_000_000);
    load(&format!("{PRELUDE}{text}")).check(&options).unwrap().warnings
}

#[test]
fn a_range_that_ends_one_past_an_array_gets_a_hint() {
    for text in [
        "leader L { for i in 0..N { row[i] = true } }",
        "leader L { await forall i in 0..N: not row[i] }",
        "proc set(k) { row[k] = true }  leader L { for i in 0..N { set(i) } }",
    ] {
        assert!(
            warnings(text).concat().contains("the range includes 2"),
            "{text}: {:?}",
            warnings(text)
        );
    }
}

#[test]
fn what_a_constant_switches_off_draws_no_warning() {
    for text in [
        "const BUGGY = false  leader L { if BUGGY { x = 1 } else { x = 2 } }",
        "const BUGGY = false  leader L { if BUGGY { row[N] = true } }",
        "const BUGGY = true  leader L { atomic { if BUGGY { x = 1 } else { x = x / 0 } } }",
        "leader L { for i in 0..N { if i < N { row[i] = true } } }",
        "leader L { await forall i in 0..N: i == N or not row[i] }",
    ] {
        assert_eq!(warnings(text), [""; 0], "{text}");
    }
}

/// A counter with a cap turns a proof for every size into one for a few.
#[test]
fn no_hint_for_a_wide_number_leads_to_a_cap() {
    refuses(
        "$",
        &[
            ("int m = 0", "nat"),
            ("unsigned m = 0", "nat"),
            ("shared m: integer = 0", "nat"),
            ("shared m: usize = 0", "nat"),
            ("shared m: u32 = 0", "nat"),
            ("shared m: Nat = 0", "nat"),
            ("shared m: 0..9000000000000000000 = 0", "nat"),
            ("shared m: 0..count(Client) = 0", "nat"),
        ],
    );
    refuses(STEP, &[("x = n", "`nat`"), ("x = count(Client@using)", "`nat`")]);
}
