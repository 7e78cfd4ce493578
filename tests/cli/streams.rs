//! Colour, closed pipes and full disks.

use crate::command::{Outcome, command};
use crate::{assert_has, check};

const FAILING: [&str; 2] = ["check", "examples/client_server.lcs"];

fn run(command: &mut std::process::Command) -> Outcome {
    command.output().unwrap().into()
}

#[test]
fn colour_is_off_in_a_pipe_unless_asked_for() {
    let has_colour = |outcome: Outcome| outcome.out.contains('\u{1b}');
    assert!(!has_colour(run(&mut command(&FAILING))));
    assert!(has_colour(run(command(&FAILING).args(["--color", "always"]))));
    assert!(has_colour(run(command(&FAILING).env("CLICOLOR_FORCE", "1"))));
    assert!(!has_colour(run(command(&FAILING).env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1"))));
    assert!(!has_colour(run(command(&FAILING).args(["--color", "always", "--json"]))));
}

#[test]
fn a_model_cannot_steer_the_terminal() {
    let model = "shared x: bool = false\nleader L { x = /* \u{1b}]0;title\u{7} \u{202e} */ true }\n\
                 invariant i: not /* \u{1b}[2J */ x";
    let text = check("throng", model, &["--color", "always"]).exits(1);
    assert_has(&text, "x = true");
    for sequence in ["\u{1b}]", "\u{7}", "\u{1b}[2J", "\u{202e}"] {
        assert!(!text.contains(sequence), "{text:?}");
    }
}

#[test]
fn a_closed_pipe_is_no_error_and_keeps_the_exit_code() {
    for (arguments, code) in [(&FAILING[..], 1), (&["generate", "relay", "9"], 0), (&["--help"], 0)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let outcome = run(command(arguments).stdout(writer));
        assert_eq!((outcome.code, outcome.err.as_str()), (code, ""));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = || std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    for arguments in [&FAILING[..], &["example"], &["completions", "bash"]] {
        let outcome = run(command(arguments).stdout(full()));
        crate::assert_refused(outcome, "cannot write to standard output");
    }
    run(command(&["check", "missing.lcs"]).stderr(full())).exits(2);

    let outcome = run(command(&FAILING).args(["--html", "/dev/full"]));
    assert_has(&outcome.err, "cannot write /dev/full");
    assert_has(&outcome.exits(2), "clean_shutdown  fails");
}
