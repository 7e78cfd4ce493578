//! DOT, SVG, Promela and HTML as text. `tests/outside` hands them to Spin and to Chromium.

use std::fs;

use crate::command::{Scratch, feed, throng};
use crate::models::{crowd_models, plain_models};
use crate::{Outcome, PING, assert_has, assert_refused};

fn export(format: &str, model: &str, options: &[&str]) -> Outcome {
    feed(&[&["export", "-", "--format", format, "--to"], options].concat(), model)
}

const THREADS: &str = "2 3\n0 0 -> 1 1\n1 1 +> 1 2\n1|2\n";
const NET: &str =
    "vars a b\nrules a >= 2 -> a' = a-2, b' = b+1;\ninit a >= 1, b = 0\ntarget b >= 1";

#[test]
fn every_plain_model_can_be_exported() {
    for file in plain_models() {
        let export = |options: &[&str]| {
            throng(&[&["export", file.to_str().unwrap(), "--to"], options].concat()).exits(0)
        };
        let mut parser = layout::gv::DotParser::new(&export(&["dot"]));
        assert!(parser.process().is_ok(), "{file:?}");
        let picture = export(&["svg"]);
        assert!(picture.ends_with("</svg>\n") && !picture.contains("NaN"), "{file:?}");
        assert_has(&export(&["promela", "--contributors", "2"]), "\nnever check_");
    }
}

#[test]
fn every_crowd_model_can_be_drawn() {
    for file in crowd_models() {
        let picture = throng(&["export", file.to_str().unwrap(), "--to", "svg"]).exits(0);
        assert!(picture.ends_with("</svg>\n") && !picture.contains("NaN"), "{file:?}");
    }
}

#[test]
fn pictures_show_the_steps_of_each_format() {
    let program = "shared x: 0..3 = 0\nleader L { while x < 3 { x = x + 1 } }";
    let sleeper =
        "waitset q\nproc nap() { wait(q) }\nleader L { either { nap() } or maybe { skip } }";
    for (format, model, labels) in [
        ("lcs", PING, ["!go", "?done", "contributor"]),
        ("throng", program, ["3 (true)", "3 (false)", "x = x + 1"]),
        ("throng", sleeper, ["(woken by another)", "nap() › wait(q) (returns)", "skip (maybe)"]),
        ("tts", THREADS, ["0 → 1", "1 → 1", "thread"]),
        ("spec", NET, ["a (≥ 1)", "line 2", "token"]),
    ] {
        for language in ["dot", "svg"] {
            let picture = export(format, model, &[language]).exits(0);
            labels.iter().for_each(|label| assert_has(&picture, label));
        }
    }
}

#[test]
fn a_long_block_has_an_edge_for_each_way_out_and_no_other() {
    let model = "shared size: 0..3 = 0\nwaitset monitor
        leader L { loop { atomic { if size == 3 { wait(monitor) } else { size = size + 1; break } } } }";
    let picture = export("throng", model, &["dot"]).exits(0);
    let edges: Vec<_> = picture.lines().filter(|line| line.contains("atomic")).collect();
    assert_eq!(edges.len(), 2, "{picture}");
    assert_has(edges[0], "… wait(monitor) }");
    assert_has(edges[1], "… break }");
}

#[test]
fn promela_is_for_one_instance_that_the_model_allows() {
    let model = "param T\nparam F\nassume count(C) > T + F\nshared n: nat = 1000 * T
        contributor C { n = n + 1 }";
    let promela = |options: &str| {
        let options = format!("promela --contributors 2 {options}");
        export("throng", model, &options.split_whitespace().collect::<Vec<_>>())
    };
    assert_refused(promela("--set T=1"), "pass `--set F=N`");
    assert_refused(promela("--set T=1 --set F=1"), "count(C) = 2, T = 1, F = 1 does not meet");
    let text = promela("--set T=1 --set F=0").exits(0);
    assert_has(&text, "int var_n = 1000;");
    assert_has(&text, "that error says nothing about the property");
    let large = "shared n: int = 0 - 2000000\nleader L { n = n + 1 }";
    assert_refused(export("throng", large, &["promela"]), "`n` starts too far from 0 for Spin");
}

#[test]
fn comments_in_calls_and_blocks_stay_text_in_every_output() {
    let comment = "/* </script><b>\"\u{1b}[31m */";
    let model = format!(
        "param T\nassume T {comment} == 1\nshared x: 0..3 = 0
        proc set(to) {{ atomic {{ x = {comment} to; await x > 0 and x < 4 and x > 0 and x < 4 }} }}
        leader L {{ set({comment} 2) }}
        invariant low: x < 2"
    );
    let scratch = Scratch::new();
    let (page, folder) = (scratch.path("page.html"), scratch.path(""));
    let text = crate::check("throng", &model, &["--html", &page, "--itf", &folder]).exits(1);
    assert_eq!(text.matches("<b>\"\u{fffd}[31m").count(), 3, "{text}");
    let trace = fs::read_to_string(scratch.path("low.itf.json")).unwrap();
    let trace: serde_json::Value = serde_json::from_str(&trace).unwrap();
    assert_eq!(trace["states"][1]["#meta"]["calls"], format!("5: set({comment} 2)"));
    let picture = export("throng", &model, &["svg"]).exits(0);
    for markup in [fs::read_to_string(page).unwrap(), picture] {
        assert!(!markup.contains("<b>") && !markup.contains('\u{1b}'), "{markup}");
    }
    let promela = export("throng", &model, &["promela", "--set", "T=1"]).exits(0);
    assert_eq!(promela.matches("/*").count(), promela.matches("*/").count());
}

#[test]
fn tangled_automata_can_be_drawn() {
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(seed);
        let states = random.u32(1..30);
        let step = |_| format!("q{} -> q{} !a\n", random.u32(..states), random.u32(..states));
        let steps: String = (0..seed / 2).map(step).collect();
        let system = format!("memory a\ncontributor p\nleader q0\n{steps}");
        assert!(!export("lcs", &system, &["svg"]).exits(0).contains("NaN"), "{system}");
    }
}

#[test]
fn what_is_too_big_to_draw_is_refused() {
    let system = throng(&["generate", "relay", "500"]).exits(0);
    assert_refused(export("lcs", &system, &["svg"]), "too big to draw");
    assert_has(&export("lcs", &system, &["dot"]).exits(0), "?reply499");
}

#[test]
fn what_spin_cannot_check_faithfully_is_refused() {
    let promela = |format, model, size| export(format, model, &["promela", "--contributors", size]);
    assert_refused(export("lcs", PING, &["promela"]), "--contributors N");
    assert_refused(export("lcs", PING, &["dot", "--contributors", "1"]), "applies to");
    assert_refused(promela("lcs", PING, "300"), "more than 250 processes");
    assert_refused(promela("tts", THREADS, "1"), "only .throng and .lcs");
    let wide = "shared x: 0..100000 = 0\n";
    for (process, reason) in
        [("await x * x > 5", "too large for Spin"), ("x = any", "too many outcomes")]
    {
        let outcome = export("throng", &format!("{wide}leader L {{ {process} }}"), &["promela"]);
        assert_has(&outcome.err, "<stdin>:2:12");
        assert_refused(outcome, reason);
    }
}

#[cfg(unix)]
#[test]
fn the_name_of_a_file_stays_text() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("*")).unwrap();
    let model = scratch.file("*/<b>\"&\\\u{1b}\n#error.lcs", PING);
    let export =
        |options: &[&str]| throng(&[&["export", &model, "--to"], options].concat()).exits(0);
    assert_has(&export(&["dot"]), "<b>\\\"&amp;\\\\\u{fffd} #error.lcs\" {\n");
    assert_has(&export(&["svg"]), "&lt;b&gt;&quot;&amp;\\\u{fffd}\n");
    let promela = export(&["promela", "--contributors", "1"]);
    assert_has(promela.split("*/").next().unwrap(), "#error.lcs, contributor = 1");
    let page = scratch.path("page.html");
    throng(&["check", &model, "--html", &page]).exits(1);
    assert_has(&fs::read_to_string(page).unwrap(), "&lt;b&gt;&quot;&amp;\\\u{fffd}\n");
}

#[test]
fn no_comment_can_end_the_data_of_a_page() {
    let scratch = Scratch::new();
    let page = scratch.path("page.html");
    crate::check("lcs", &PING.replace("!go", "!go # </script><!--"), &["--html", &page]).exits(1);
    let page = fs::read_to_string(page).unwrap();
    assert_has(&page, "\\u003c/script>\\u003c!--");
    assert_eq!(page.matches("</script>").count(), page.matches("<script").count());
}
