//! The HTML report and the SVG export in headless Chromium.

use std::process::Command;

use serde_json::{Value, json};

use crate::command::{Scratch, feed, throng};
use crate::run_tool;

const OFFLINE: [&str; 7] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
];

/// What every probe can call.
const PROBE_TOOLS: &str = "
    const all = (selector) => [...document.querySelectorAll(selector)];
    const texts = (selector) => all(selector).map((element) => element.textContent);
    const press = (...keys) => keys.forEach((key) => dispatchEvent(new KeyboardEvent('keydown', { key })));
";

/// The document at `path` once its scripts have run.
fn load(scratch: &Scratch, path: &str, flags: &[&str]) -> String {
    let is_root = run_tool(Command::new("id").arg("-u")).trim() == "0";
    let mut chromium = Command::new("chromium");
    chromium.args(OFFLINE).args(is_root.then_some("--no-sandbox")).args(flags);
    chromium.arg(format!("--user-data-dir={}", scratch.path("profile")));
    run_tool(chromium.args(["--dump-dom", &format!("file://{path}")]))
}

/// Opens the report of `check ARGUMENTS`, runs `script` there, and gives what that returns.
fn probe(arguments: &[&str], flags: &[&str], script: &str) -> Value {
    let scratch = Scratch::new();
    let path = scratch.path("report.html");
    throng(&[&["check", "--threads", "1", "--html", &path], arguments].concat()).exits(1);
    let page = std::fs::read_to_string(&path).unwrap();
    let listener = "<head><script>const errors = []; addEventListener('error', (e) => errors.push(e.message));</script>";
    let probe = format!(
        "<script type=module>{PROBE_TOOLS} const found = (() => {{ {script} }})();
         document.documentElement.textContent = JSON.stringify({{ found, errors }});</script>"
    );
    scratch.file("report.html", page.replacen("<head>", listener, 1) + &probe);
    let dom = load(&scratch, &path, flags);
    let text =
        dom.split_once("<html lang=\"en\">").and_then(|(_, rest)| rest.split_once("</html>"));
    let text = text.unwrap().0.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&");
    let mut answer: Value = serde_json::from_str(&text).unwrap_or_else(|_| panic!("{dom}"));
    assert_eq!(answer["errors"], json!([]));
    answer["found"].take()
}

const SERVER: &str = "examples/client_server.lcs";

#[test]
fn the_keys_step_through_source_state_and_automata() {
    let script = "
        const view = () => [texts('#position'), texts('#source .current'), texts('#state li'),
                            all('.occupied').map((state) => state.dataset.state)].flat();
        const start = view();
        press('ArrowRight');
        const first = view();
        press('End', 'ArrowLeft', 'Home');
        return [start, first, view()];";
    let found = probe(&[SERVER], &[], script);
    let start = json!(["memory = closed", "2 at idle", "at ready", "ready", "idle"]);
    assert_eq!(found[0].as_array().unwrap()[1..], start.as_array().unwrap()[..]);
    assert!(found[1][0].as_str().unwrap().starts_with("step 1 of "));
    assert_eq!(found[1][1], "  9    ready     -> listening !offer");
    assert_eq!((&found[1][2], &found[1][5]), (&json!("memory = offer"), &json!("listening")));
    assert_eq!(found[2], found[0]);
}

#[test]
fn a_loop_is_marked_and_goes_round() {
    let script = "
        const marks = [texts('.divider').length];
        press('n');
        marks.push(...texts('.divider'));
        press('End', 'ArrowRight');
        return [texts('#heading')[0], marks, texts('.current.looping .number')[0]];";
    let found = probe(&[SERVER], &["--window-size=1200,1200"], script);
    assert!(found[0].as_str().unwrap().starts_with("closes fails"));
    let back = format!("↻ back to step {}, for ever", found[2].as_str().unwrap());
    assert_eq!(found[1], json!([0, "the loop starts here", back]));
}

#[test]
fn light_and_dark_differ_and_a_narrow_screen_needs_no_sideways_scrolling() {
    let script = "
        const { backgroundColor, color } = getComputedStyle(document.body);
        const { scrollWidth, clientWidth } = document.documentElement;
        return [backgroundColor, color, clientWidth <= 500, scrollWidth <= clientWidth];";
    let look = |scheme: &str| {
        let flags =
            ["--window-size=400,800", &format!("--blink-settings=preferredColorScheme={scheme}")];
        probe(&["examples/semaphore_pool.throng"], &flags, script)
    };
    assert_eq!(look("1"), json!(["rgb(255, 255, 255)", "rgb(28, 33, 40)", true, true]));
    assert_eq!(look("0"), json!(["rgb(17, 21, 27)", "rgb(227, 232, 238)", true, true]));
}

#[test]
fn a_run_of_ten_thousand_steps_keeps_the_page_small() {
    let scratch = Scratch::new();
    let model = scratch.file("relay.lcs", throng(&["generate", "relay", "2500"]).exits(0));
    let script = "
        press('End');
        return [texts('#position')[0], texts('.row.current .box')[0], all('*').length < 500];";
    let found = probe(&[&model], &[], script);
    assert_eq!(found, json!(["step 10000 of 10000", "q4999 -> done ?reply2499", true]));
}

#[test]
fn a_step_shows_its_call_what_ran_and_whom_it_wakes() {
    let scratch = Scratch::new();
    let model = "param T
        assume T == 1
        waitset q
        proc ring() { atomic { await count(q) == T; if T == 0 { skip } else { wake_one(q) } } }
        leader Alarm { ring() }
        contributor Sleeper { wait(q) }
        invariant quiet: not Alarm@end";
    let script = "
        press('End');
        return [texts('.remark'), all('.arrow.acts').length, texts('#way div'), texts('#state li')[0]];";
    let found = probe(&[&scratch.file("alarm.throng", model)], &[], script);
    let ran = [
        "  5  ring()",
        "  4    atomic",
        "  4      await count(q) == T",
        "  4      if T == 0 (false)",
        "  4      wake_one(q)",
    ];
    assert_eq!(found, json!([["sleeps in q", "woken"], 1, ran, "T = 1"]));
}

const MARKUP: &str = "</script></title><!--<img src=x onerror=alert(1)>\"'&amp;";

#[test]
fn markup_in_file_names_and_comments_stays_text() {
    let scratch = Scratch::new();
    let line = format!("leader L {{ x = /* {MARKUP} */ true }} // {MARKUP}");
    let text = format!("shared x: bool = false\n{line}\ninvariant i: not /* {MARKUP} */ x");
    let model = scratch.file(&format!("{}.throng", MARKUP.replace('/', "")), text);
    let script =
        "press('End'); return [texts('h1')[0], texts('#source .current')[0], all('img').length];";
    assert_eq!(probe(&[&model], &[], script), json!([model, format!("  2  {line}"), 0]));
}

#[test]
fn a_picture_is_well_formed() {
    let scratch = Scratch::new();
    let model = "shared x: 0..2 = 0\nleader L { while x < 2 && true { x = x + 1 } }";
    let picture = feed(&["export", "-", "--format", "throng", "--to", "svg"], model).exits(0);
    let dom = load(&scratch, &scratch.file("picture.svg", picture), &[]);
    assert!(
        dom.contains("while x &lt; 2 &amp;&amp; true") && !dom.contains("parsererror"),
        "{dom}"
    );
}
