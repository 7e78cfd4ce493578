//! What people bring from Promela, TLA+, C and Rust, and what to write instead.

pub(super) const NO_RESULT: &str = "a `proc` has no value: pass it a variable to assign to";

pub(super) const NO_NEXT: &str = "when any number of processes interleave, the next state may \
    come from anybody's step, and proofs for every number of contributors need formulas that \
    ignore repeated states; say what must happen with `until` or `leadsto`";

/// For a symbol with an exact counterpart here: our spelling, and what it means.
pub(super) fn respelling(symbol: &str) -> Option<(&'static str, &'static str)> {
    Some(match symbol {
        ":=" | "←" => ("=", "assignment"),
        "===" => ("==", "equality"),
        "!==" | "~=" | "≠" => ("!=", "inequality"),
        "=<" | "≤" => ("<=", "\"at most\""),
        "≥" => (">=", "\"at least\""),
        "/\\" | "∧" => ("and", "conjunction"),
        "\\/" | "∨" => ("or", "disjunction"),
        "~" | "¬" => ("not", "negation"),
        "==>" | "⇒" => ("implies", "implication"),
        "⇔" | "≡" => ("iff", "equivalence"),
        "◊" | "♢" | "⋄" => ("eventually", "\"eventually\""),
        "..=" | "..." | "…" => ("..", "a range with both ends included"),
        "−" | "–" => ("-", "minus"),
        _ => return None,
    })
}

/// For a word that other tools use as a temporal prefix operator: our spelling.
pub(super) fn temporal_prefix(word: &str) -> Option<&'static str> {
    Some(match word {
        "G" | "AG" | "globally" => "always",
        "F" | "AF" | "finally" => "eventually",
        "GF" => "always eventually",
        "FG" => "eventually always",
        _ => return None,
    })
}

pub(super) fn is_next(word: &str) -> bool {
    matches!(word, "next" | "X")
}

/// Help for a symbol or a word that stands where it makes no sense.
pub(super) fn advice(text: &str) -> Option<&'static str> {
    Some(match text {
        "++" | "+=" => "write the assignment out, as in `x = x + 1`; it is one atomic step",
        "-=" => "write the assignment out, as in `x = x - 1`; it is one atomic step",
        "*=" | "%=" | "|=" | "&=" | "^=" | "<<=" | ">>=" => {
            "write the assignment out, as in `x = x * 2`"
        }
        "/=" => "inequality is `!=`; to divide, write `x = x / 2`",
        "<>" => "`<>` means `eventually`; inequality is `!=`",
        "::" => {
            "the value of an enum stands by itself, as `A`; to choose, write `either { ... } or { ... }`, and to repeat, `loop { ... }`"
        }
        "do" | "od" | "fi" => {
            "choose with `either { ... } or { ... }`, guard a branch with `await`, and repeat \
             with `loop { ... }`"
        }
        "in" => "there are no sets: write `x >= 0 and x <= 2`",
        "#" => "a constant is `const N = 3`, a comment starts with `//`, and inequality is `!=`",
        "\\*" => "a comment starts with `//`, or stands between `/*` and `*/`",
        "\u{1b}" => "this starts a terminal's colour code; save the model as plain text",
        "*/" => "comments do not nest: the first `*/` ends one",
        "'" => "there are no primed variables: write the step as an assignment, `x = e`",
        "\"" => "there are no strings: declare the values with `enum Name { A, B }`",
        "?" => "there are no channels, and `c ? a : b` is written `if c { a } else { b }`",
        "xor" => "write `^` on integers, and `!=` on Booleans",
        "\\A" | "\\E" | "∀" | "∃" => "write `forall c in Kind: ...` or `exists i in 0..3: ...`",
        "\\in" | "∈" => "write `forall c in Kind: ...`, and `x = any` to choose a value",
        "int" | "byte" | "short" | "bit" | "unsigned" | "long" | "char" | "bool" | "boolean"
        | "let" | "variable" | "variables" | "VARIABLE" | "VARIABLES" | "global" | "local" => {
            "a variable has a type and a first value: `shared n: nat = 0` or `shared x: 0..3 = 0` \
             outside the processes, or `var done: bool = false` at the top of one"
        }
        "integer" | "Integer" | "natural" | "uint" | "size_t" | "usize" | "isize" | "u32"
        | "i32" | "u64" | "i64" | "int32" | "uint32" | "int64" | "uint64" => {
            "a counter is a `nat` or an `int`, which have no upper bound; a small number has a \
             range, such as `0..3`"
        }
        "mtype" | "typedef" | "struct" | "type" => "name values with `enum Name { A, B }`",
        "chan" => "there are no channels: processes talk through `shared` variables",
        "CONSTANT" | "CONSTANTS" | "define" => "a constant is `const N = 3`",
        "fn" | "void" | "inline" | "macro" | "procedure" | "function" | "func" => {
            "name statements with `proc name(a, b) { ... }`, and an expression with `def name = e`"
        }
        "proctype" | "active" | "process" | "init" | "thread" | "run" => {
            "declare `leader Name { ... }` for one process, or `contributor Name { ... }` for any \
             number; all of them run from the start"
        }
        "never" | "check" | "property" | "INVARIANT" | "PROPERTY" => {
            "a property is `invariant NAME: ...`, `reachable NAME: ...`, `ltl NAME: ...` or \
             `deadlock_free NAME`"
        }
        "d_step" => "write `atomic { ... }`",
        "wait" => "write `await CONDITION`, or `wait(q)` to sleep in a `waitset q`",
        "when" | "assume" => "write `await CONDITION`",
        "notify" | "signal" | "notify_one" | "futex_wake" | "wake" => "write `wake_one(q)`",
        "notifyAll" | "notify_all" | "broadcast" => "write `wake_all(q)`",
        "with" => "write `with p in Kind where CONDITION { ... }`; `x = any` chooses a value",
        "select" | "choose" => "`x = any` chooses a value of the type of `x`",
        "for" => "write `for i in 0..3 { ... }` or `for p in Kind { ... }`",
        "null" | "NULL" | "nil" | "None" | "nullptr" => "a reference to nobody is `none`",
        "exit" | "halt" => "a process finishes with `goto end`",
        "elif" | "elsif" | "elseif" | "switch" | "match" => "write `if a { } else if b { }`",
        "then" | "begin" => "a block stands between `{` and `}`",
        "print" | "printf" => "there is no output: a run shows every value that changes",
        "TRUE" | "True" | "FALSE" | "False" => "the Booleans are `true` and `false`",
        "_pid" | "this" => {
            "contributors have no numbers; each calls itself `self`, and a `ref Kind` can hold that"
        }
        "mod" | "div" => "the operators are `%` and `/`",
        "U" | "stronguntil" => "write `until`",
        "W" | "weakuntil" => "write `unless`",
        "R" | "V" | "release" => "for \"a releases b\", write `b unless (a and b)`",
        "equivalent" => "write `iff`",
        _ => return None,
    })
}
