//! Calls and ranges that expand too far get a clear refusal, soon and on a small stack.

use throng::{Budget, CheckOptions, Contributors, LoadOptions, Model, Verdict};

const SHARED: &str = "shared x: 0..9 = 0  shared a: bool = false  shared n: nat = 0\n";

/// A limit in ticks stands for "soon": past it, the error would be another.
fn load(text: &str, ticks: u64) -> Result<Model, String> {
    let (text, mut options) = (format!("{SHARED}{text}"), LoadOptions::default());
    options.budget = Budget::new().with_ticks(ticks);
    let parse = move || Model::parse("test.throng", text, &options).map_err(|e| e.to_string());
    std::thread::Builder::new().stack_size(2 << 20).spawn(parse).unwrap().join().unwrap()
}

/// Declares `f0` as `first`, and each of the next `length` by `link`, with `$` for the one before.
fn chain(word: &str, first: &str, link: &str, length: usize) -> String {
    let link = |i: usize| format!("{word} f{}{}\n", i + 1, link.replace('$', &format!("f{i}")));
    format!("{word} f0{first}\n{}", (0..length).map(link).collect::<String>())
}

fn deep(length: usize) -> [String; 9] {
    let defs = |first, link| chain("def", first, link, length);
    let procs = |link| chain("proc", "(k) { k = true }", link, length);
    [
        format!("{} invariant i: f{length} or true", defs(" = a", " = not $")),
        format!("{} invariant i: f{length}(x) >= 0", defs("(k) = k", "(k) = $(k + 1)")),
        format!("{} invariant i: f{length} >= 0", defs(" = n", " = $ + n")),
        format!("{} invariant i: f{length} >= 0", defs(" = x", " = if a { $ } else { 0 }")),
        format!("{} invariant i: f{length} or true", defs(" = a", " = forall i in 0..0: $")),
        format!("{} leader L {{ f{length}(a) }}", procs("(k) { $(k) }")),
        format!("{} leader L {{ atomic {{ f{length}(a) }} }}", procs("(k) { if a { $(k) } }")),
        format!("{} leader L {{ f{length}(a) }}", procs("(k) { for i in 0..0 { $(k) } }")),
        format!("{} contributor K {{ f{length}(a) }}", procs("(k) { with p in K { $(k) } }")),
    ]
}

#[test]
fn deep_expansions_are_checked_or_refused() {
    let mut options = CheckOptions::default();
    options.contributors = Contributors::Each(1);
    for length in [40, 70, 95, 130, 195, 390, 5000] {
        for text in deep(length) {
            match load(&text, u64::MAX) {
                Ok(model) => {
                    assert!(length < 5000);
                    assert_eq!(
                        model.check(&options).unwrap().properties[0].verdict,
                        Verdict::Holds
                    );
                }
                Err(error) => assert!(length > 40 && error.contains(" deep"), "{error}"),
            }
        }
    }
}

#[test]
fn the_deepest_text_in_the_deepest_body_fits_the_stack() {
    let nest =
        |open: &str, core, close: &str| format!("{}{core}{}", open.repeat(120), close.repeat(120));
    for length in 1..6 {
        let blocks = chain(
            "proc",
            "() { skip }",
            &format!("() {{ {} }}", nest("if a {", "$()", "}")),
            length,
        );
        let brackets = chain("def", " = a", &format!(" = {}", nest("(a == ", "$", ")")), length);
        let formulas = chain("def", " = a", &format!(" = {}", nest("always ", "$", "")), length);
        for text in [
            format!("{blocks} leader L {{ f{length}() }}"),
            format!("{blocks} leader L {{ atomic {{ f{length}() }} }}"),
            format!("{brackets} invariant i: f{length}"),
            format!("{formulas} ltl l: f{length}"),
        ] {
            let error = load(&text, u64::MAX).err();
            assert!(error.as_ref().is_none_or(|e| length > 1 && e.contains(" deep")), "{error:?}");
        }
    }
}

#[test]
fn a_huge_range_is_refused_before_any_copy_is_made() {
    for text in [
        "leader L { for i in 0..1000000000 { skip } }",
        "leader L { atomic { for i in -9000000000000000000..9000000000000000000 { } } }",
        "invariant p: forall i in 0..1000000000: a",
        "ltl p: forall i in 0..1000000000: always a",
    ] {
        let error = load(text, 100_000).unwrap_err();
        assert!(error.contains("more than 1000000 words") && error.contains("`while`"), "{error}");
    }
}

#[test]
fn an_expansion_that_doubles_is_refused_by_its_limit() {
    for text in [
        chain("def", " = a", " = $ and $", 60) + "invariant i: f60",
        chain("def", " = a", " = $ and $", 60) + "ltl l: always f60",
        chain("def", "(k) = k", "(k) = $(k + k)", 40) + "invariant i: f40(x) > 0",
        chain("proc", "() { }", "() { $() $() }", 60) + "leader L { f60() }",
        "leader L { for i in 0..999 { for j in 0..999 { for k in 0..999 { } } } }".into(),
    ] {
        let error = load(&text, 50_000_000).unwrap_err();
        assert!(error.contains("more than 1000000 words"), "{error}");
        assert_eq!(error.matches("error:").count(), 1, "{error}");
    }
}

#[test]
fn a_body_has_at_most_256_parameters() {
    let def = |count| {
        let parameters: String = (0..count).map(|i| format!("k{i}, ")).collect();
        load(&format!("def f({parameters}last) = a  invariant i: a"), u64::MAX).map(drop)
    };
    assert_eq!(def(255), Ok(()));
    assert!(def(256).unwrap_err().contains("at most 256 parameters"));
}
