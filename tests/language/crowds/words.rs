//! No word that came with the crowd's forms is reserved.

use super::means;

const WORDS: [&str; 22] = [
    "nat", "int", "param", "assume", "waitset", "spurious", "def", "proc", "return", "for", "with",
    "where", "other", "self", "none", "ref", "maybe", "strongly", "count", "wait", "wake_one",
    "wake_all",
];

/// Each puts the word, for `$`, at the start and at the end of lines, where it could be misread.
const USES: [&str; 17] = [
    "const $ = 1  const M = $  shared x: $..$ = $  shared y: [bool; $] = true  invariant i: x == $",
    "enum $ { A }  shared x: $ = A  shared y: [$; 2] = A  leader L { var z: $ = A } invariant i: x == A",
    "enum E { $, B }  shared x: E = $  leader L { x = $ x = $ } invariant i: x == $",
    "shared $: bool = true  shared y: bool = true
    leader L { $ = y $ = $ y = $ if $ { $ = true } while not $ { skip } either { await $ } or { $ = y } }
    invariant i: $  ltl l: always $  reachable r: $ and $",
    "shared $: [bool; 2] = true  leader L { $[0] = $[1] $[1] = true } invariant i: $[0]",
    "contributor K { var $: 0..1 = 0\n$ = 1\n$ = $\nassert $ == 1 } invariant i: forall k in K: k.$ < 2",
    "leader $ { var x: bool = true  here: skip } reachable r: $@here and $.x",
    "fair contributor $ { here: skip } invariant i: count($@here) <= 2  ltl l: forall k in $: eventually k@end",
    "leader L { goto $\nassert false\n$: skip } reachable r: L@$  invariant i: true",
    "invariant $: true",
    "contributor K { var x: bool = true  here: skip }
    invariant i: forall $, b in K: $.x  ltl l: forall fair $ in K: eventually not $@here",
    "param $  assume $ == 1  shared n: 0..1 = 1  invariant i: n == $",
    "def $ = true  invariant i: $",
    "def $(k) = not k  leader L { await $(false) } invariant i: $(false)",
    "shared x: bool = false  proc $(k) { k = true } leader L { $(x) assert x\n$(x) } reachable r: L@end",
    "shared x: bool = false  proc f($) { $ = true } def g($) = $  leader L { f(x) assert g(x) }",
    "contributor K { var x: bool = false
        for $ in K where not $.x { $.x = true } with other $ in K where $.x { $.x = true }
        assert (forall $ in K: $.x) and (exists other $ in K: $.x) for $ in 0..1 { assert $ < 2 } }",
];

#[test]
fn each_word_works_as_every_sort_of_name() {
    for word in WORDS {
        USES.iter().for_each(|text| means(2, &text.replace('$', word)));
        let wake = if word == "wake_one" { "wake_all" } else { "wake_one" };
        means(
            2,
            &format!("spurious waitset {word} leader L {{ {wake}({word}) }} reachable r: L@end"),
        );
    }
}

#[test]
fn a_declared_name_wins_over_a_built_in_one() {
    means(
        1,
        "enum nat { none, self }  shared x: nat = none
        proc wait(k) { k = self }
        contributor K { wait(x) }
        reachable r: x == self",
    );
}
