//! What the two readers accept and refuse, and what their runs look like.

use serde_json::json;
use throng::{Engine, LoadOptions, Model, Verdict};

use crate::{check, options, parse};

const RELAY: &str = "3 4\n0 0 -> 1 1\n1 0 +> 2 2\n2 0 -> 2 3\n";

fn verdict(model: &Model) -> Verdict {
    check(model, Engine::Auto).properties[0].verdict
}

fn relay(target: &str, initial: Option<&str>) -> Result<Model, throng::Error> {
    let mut options = LoadOptions::default();
    (options.target, options.initial) = (Some(target.into()), initial.map(String::from));
    Model::parse("relay.tts", RELAY, &options)
}

fn spec(rules: &str, init: &str, target: &str) -> String {
    format!("vars x y z\nrules\n{rules}\ninit\n{init}\ntarget\n{target}\n")
}

fn assert_refused(name: &str, text: &str, parts: &[&str]) {
    let error = Model::parse(name, text, &LoadOptions::default()).expect_err(text).to_string();
    assert!(parts.iter().all(|part| error.contains(part)), "{parts:?} are not all in\n{error}");
}

#[test]
fn a_run_of_threads_shows_moves_spawns_and_batches() {
    let results = check(&relay("2|2,3,3,3", None).unwrap(), Engine::Forward);
    let step = |count, from, to, op, line| json!({"process": "thread", "count": count, "from": from, "to": to, "op": op, "line": line});
    assert_eq!(
        json!(results.properties[0].run),
        json!({"contributors": {"0": 4}, "smallest": true, "loop": null, "steps": [
            step(1, "0", "1", "shared 0 -> 1", 2),
            step(1, "0", "0", "shared 1 -> 2, spawn 2", 3),
            step(3, "0", "3", "shared = 2", 4),
        ]})
    );
}

#[test]
fn a_run_of_a_petri_net_shows_its_rules_in_one_form() {
    let text = spec("y>0, x>=1 -> z'=1+z, x'=x-2;", "x >= 1, y = 1, z = 0", "z >= 1000000");
    let results = check(&parse("a.spec", &text), Engine::Forward);
    let run = results.properties[0].run.as_ref().unwrap();
    assert_eq!(json!(run.contributors), json!({"x": 2_000_000}));
    assert_eq!(
        json!(run.steps),
        json!([{"process": "rule", "count": 1_000_000, "from": "2 x + y", "to": "y + z",
            "op": "x >= 2, y >= 1 -> x' = x-2, z' = z+1", "line": 3}])
    );
}

#[test]
fn the_start_can_be_bounded_unbounded_or_both() {
    for (initial, target, expected) in [
        ("0|0", "2|", Verdict::Holds),
        ("0|0,0", "2|3", Verdict::Fails),
        ("0|0,0", "2|3,3", Verdict::Holds),
        ("single", "2B", Verdict::Holds),
        ("unbounded", "2B3", Verdict::Fails),
        ("2B1U0", "2|1,3,3", Verdict::Fails),
        ("2/0", "2|1", Verdict::Holds),
        ("2|1/0", "2|1,3,3", Verdict::Fails),
        (" 2 | 1 / 0, 2 ", "2 | 2, 2, 3", Verdict::Fails),
    ] {
        assert_eq!(verdict(&relay(target, Some(initial)).unwrap()), expected, "{initial} {target}");
    }
}

#[test]
fn the_target_comes_from_the_option_then_the_file_then_the_prop_file() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let load = |name: &str, target: Option<&str>| {
        let mut options = LoadOptions::default();
        options.target = target.map(String::from);
        Model::load(folder.path().join(name), &options)
            .map(|model| verdict(&model))
            .map_err(|error| error.to_string())
    };
    write("a.tts", RELAY);
    assert!(load("a.tts", None).unwrap_err().contains("has no target"));
    write("a.tts.prop", "1|1,1");
    assert_eq!(load("a.tts", None), Ok(Verdict::Holds));
    write("a.prop", "\u{feff}# reachable\r\n2|3\r\n");
    assert_eq!(load("a.tts", None), Ok(Verdict::Fails));
    write("a.tts", &format!("{RELAY}1|1,1\n"));
    assert_eq!(load("a.tts", None), Ok(Verdict::Holds));
    assert_eq!(load("a.tts", Some("1|1")), Ok(Verdict::Fails));
    write("b.tts", RELAY);
    write("b.prop", "9|2");
    assert!(load("b.tts", None).unwrap_err().contains("b.prop:1:1"));
    write("b.prop", "2|9");
    let model = Model::load(folder.path().join("b.tts"), &LoadOptions::default()).unwrap();
    assert!(
        check(&model, Engine::Auto).warnings[0].contains("local state 9, which does not exist")
    );
}

#[test]
fn a_header_may_claim_any_number_of_states() {
    let model = parse("a.tts", "1000000000000 1000000000\n0 0 -> 999999999999 7\n999999999999|7");
    assert_eq!(verdict(&model), Verdict::Fails);
}

#[test]
fn broken_thread_systems_are_refused_with_the_place() {
    for (text, parts) in [
        ("# nothing\n", &["holds no system"][..]),
        ("0 0 -> 1 1", &["no shared state", ":1:1"]),
        ("2 2 2", &["the end of the line", "numbers of shared and local states"]),
        ("2 2\n0 0 +> 1 1 0 ~> 1", &["only a step with `->`", ":2:12"]),
        ("2 2\n0 0 -> 1 1 0 ~> 2", &["no local state 2", ":2:17"]),
        ("2 2\n0 0 => 1 1", &["expected `->`, `+>` or `~>`"]),
        ("2 2\n0 0 -> 2 1\n0 5 -> 1 1", &["no shared state 2", "no local state 5"]),
        ("2 2\n0 0 -> 1", &["expected a local state"]),
        ("2 2\n0 0 -> 1 1.5", &["found `1.5`"]),
        ("2 2\n0 99999999999999999999 -> 1 1", &["too large"]),
        ("2 2\n1|1 1", &["a target is written"]),
        ("2 2\n// a note", &["a comment starts with `#`"]),
    ] {
        assert_refused("a.tts", text, parts);
    }
    for (target, initial, part) in [
        ("", None, "names no target"),
        ("2", None, "--target:1:2"),
        ("2|", Some("0"), "--initial:1:2"),
    ] {
        assert!(relay(target, initial).unwrap_err().to_string().contains(part), "{part}");
    }
}

#[test]
fn commas_join_the_parts_of_a_target_and_lines_part_targets() {
    for (target, expected) in [
        ("y >= 1, z >= 1", Verdict::Holds),
        ("y >= 1,\n z >= 1", Verdict::Holds),
        ("y >= 1 # and\n\n, z >= 1", Verdict::Holds),
        ("z >= 1\n y >= 1", Verdict::Fails),
        ("y >= 3\ninvariants\nx = 1, y = 1", Verdict::Fails),
        ("z >= 1 y >= 1", Verdict::Fails),
        ("y > 3", Verdict::Holds),
    ] {
        let text = spec("true -> x' = x-1, y' = y+1;", "x in [1, 3], y = 0, z = 0", target);
        assert_eq!(verdict(&parse("a.spec", &text)), expected, "{target}");
    }
}

#[test]
fn a_variable_that_init_leaves_out_may_start_with_any_number() {
    let results = check(&parse("a.spec", &spec("", "x = 0", "z >= 5")), Engine::Auto);
    assert_eq!(results.properties[0].verdict, Verdict::Fails);
    assert!(results.warnings[0].contains("leaves out `y` and 1 more"), "{:?}", results.warnings);
}

#[test]
fn updates_that_are_no_sums_are_refused_by_name() {
    for (rule, name) in [
        ("x >= 1 -> y' = y-x;", "differences of variables"),
        ("x >= 1 -> y' = x*y;", "products of variables"),
    ] {
        let text = spec(rule, "x = 1, y = 0, z = 0", "y >= 1");
        assert_refused("a.spec", &text, &[&format!("{name} are not supported"), ":3:"]);
    }
}

#[test]
fn equations_are_taken_as_written_with_a_warning_where_mist_differs() {
    for (rule, target, expected, warns) in [
        ("x >= 1 -> y' = y+x, x' = 0;", "y >= 4", Verdict::Holds, false),
        ("x >= 1 -> y' = y+x;", "y >= 4", Verdict::Fails, true),
        ("x >= 1 -> x' = 0, y' = y+1;", "y >= 2", Verdict::Holds, true),
        ("true -> y' = 2;", "y >= 3", Verdict::Holds, true),
        ("true -> x' = y, y' = x;", "x >= 1, y >= 1", Verdict::Holds, true),
        ("true -> x' = 2*x;", "x = 12", Verdict::Fails, false),
        ("true -> z' = x+y-2, x' = 0, y' = 0;", "z >= 2", Verdict::Holds, false),
        ("true -> y' = y+x, y' = 0;", "x = 0, y = 3", Verdict::Fails, true),
    ] {
        let results =
            check(&parse("a.spec", &spec(rule, "x = 3, y = 0, z = 0", target)), Engine::Auto);
        assert_eq!(results.properties[0].verdict, expected, "{rule}");
        assert_eq!(results.warnings.len(), usize::from(warns), "{rule}");
    }
}

#[test]
fn with_an_upper_bound_a_range_of_starts_is_more_than_its_top() {
    let text = spec("x = 2 -> y' = y+1;", "x in [1, 3], y = 0, z = 0", "y >= 1");
    let results = check(&parse("a.spec", &text), Engine::Auto);
    assert_eq!(json!(results.properties[0].run)["start"], json!({"x": 2}));
}

#[test]
fn a_run_says_where_the_threads_with_a_choice_go() {
    let results = check(&parse("a.tts", "2\n4\n0 0 -> 1 1 0 ~> 2 0 ~> 3\n1B2,3,3"), Engine::Auto);
    assert_eq!(
        json!(results.properties[0].run),
        json!({"contributors": {"0": 4}, "smallest": true, "loop": null, "steps": [
            {"process": "thread", "count": 1, "from": "0", "to": "1", "line": 3,
             "op": "shared 0 -> 1, 0 ~> 2, 0 ~> 3", "changes": {"0 ~> 2": 1, "0 ~> 3": 2}}]})
    );
}

#[test]
fn a_later_step_replaces_one_that_differs_in_its_transfers() {
    let results = check(&parse("a.tts", "2 4\n0 0 -> 1 1 0 ~> 2\n0 0 -> 1 1\n1|2"), Engine::Auto);
    assert_eq!(results.properties[0].verdict, Verdict::Holds);
    assert!(results.warnings[0].contains(":2:1: this step is replaced"), "{:?}", results.warnings);
}

#[test]
fn broken_petri_nets_are_refused_with_the_place() {
    for (text, parts) in [
        (String::new(), &["expected `vars`"][..]),
        ("vars x x".into(), &["declared twice", ":1:8"]),
        ("vars x rule\nx >= 1 -> ;".into(), &["did you mean `rules`?"]),
        ("vars x rules init x = 1".into(), &["no `target` section"]),
        ("vars x rules init x = 1\ntargets\nx >= 1".into(), &["did you mean `target`?"]),
        ("vars ready rules\nredy >= 1 -> ;".into(), &["did you mean `ready`?", ":2:1"]),
        (spec("x >= 1 -> y = y+1;\nx -> ;", "", "x >= 1"), &["expected `'`", "a comparison"]),
        (spec("x >= 1 -> y' = y+1\nx >= 2 -> ;", "", "x >= 1"), &["expected `,` or `;`"]),
        (spec("x >= 1 -> y' = y+1, y' = y-1;", "", "x >= 1"), &["updates one variable twice"]),
        (spec("x >= 4294967296 -> ;", "", "x >= 1"), &["too large"]),
        (spec("", "x = 1, x = 2", "x >= 1"), &["names one variable twice"]),
        (spec("", "x in [2, 1]", "x >= 1"), &["range is empty"]),
        (spec("", "x >= 1 y >= 1", "x >= 1"), &["`,` or a new line"]),
        (spec("", "", ""), &["has no target"]),
        (spec("", "", "x >= 1\ntarget y >= 1"), &["two `target` sections"]),
    ] {
        assert_refused("a.spec", &text, parts);
    }
}

#[test]
fn a_count_that_overflows_gives_no_verdict() {
    let rules = "x >= 1 -> x' = x-1, y' = y+1000000000;";
    let model = parse("a.spec", &spec(rules, "x = 9, y = 0, z = 0", "z >= 1"));
    let result = &check(&model, Engine::Forward).properties[0];
    assert_eq!(result.verdict, Verdict::Unknown);
    assert!(result.reason.as_ref().unwrap().contains("a count grew past"));
    assert_eq!(verdict(&model), Verdict::Holds);
}

#[test]
fn an_engine_that_does_not_apply_says_why() {
    let model = relay("2|", None).unwrap();
    let refusal = |engine| model.check(&options(engine)).unwrap_err().to_string();
    assert!(refusal(Engine::Saturation).contains("does not apply to nets"));
    assert!(refusal(Engine::Explicit).contains("needs `--contributors`"));
}
