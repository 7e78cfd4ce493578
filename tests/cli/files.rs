//! Output files are written whole, and cost neither a verdict nor a model.

use std::fs;

use crate::command::{Outcome, Scratch, command, throng};
use crate::{PING, assert_has, assert_refused, check};

#[test]
fn an_unwritable_path_costs_no_other_output() {
    let scratch = Scratch::new();
    let (page, traces) = (scratch.path("missing/page.html"), scratch.path("new/traces"));
    let outcome = check("lcs", PING, &["--html", &page, "--itf", &traces]);
    assert_has(&outcome.err, &format!("cannot write {page}"));
    assert_has(&outcome.exits(2), "safe  fails");
    assert!(fs::exists(scratch.path("new/traces/safe.itf.json")).unwrap());
}

#[test]
fn no_model_is_written_over() {
    let scratch = Scratch::new();
    let (model, other) = (scratch.file("model.txt", PING), scratch.file("other.lcs", PING));
    for target in [&model, &scratch.path("./model.txt"), &other] {
        let outcome = throng(&["check", &model, "--format", "lcs", "--html", target]);
        assert_has(&outcome.err, "will not write over the model");
        assert_has(&outcome.exits(2), "safe  fails");
        assert_eq!(fs::read_to_string(target).unwrap(), PING);
    }
}

#[test]
fn a_page_replaces_the_last_one_and_leaves_nothing_else() {
    let scratch = Scratch::new();
    let page = scratch.file("page.html", "old");
    check("lcs", "broken", &["--html", &page]).exits(2);
    assert_eq!(fs::read_to_string(&page).unwrap(), "old");
    check("lcs", PING, &["--html", &page]).exits(1);
    assert!(fs::read_to_string(&page).unwrap().ends_with("</html>\n"));
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn a_link_and_the_permissions_stay() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let scratch = Scratch::new();
    let (page, link) = (scratch.file("page.html", "old"), scratch.path("link.html"));
    symlink(&page, &link).unwrap();
    fs::set_permissions(&page, fs::Permissions::from_mode(0o640)).unwrap();
    check("lcs", PING, &["--html", &link]).exits(1);
    assert!(fs::symlink_metadata(&link).unwrap().is_symlink());
    assert_has(&fs::read_to_string(&page).unwrap(), "</html>");
    assert_eq!(fs::metadata(&page).unwrap().permissions().mode() & 0o777, 0o640);

    fs::set_permissions(&page, fs::Permissions::from_mode(0o440)).unwrap();
    assert_has(&check("lcs", PING, &["--html", &page]).err, "read-only");
}

#[test]
fn a_dash_is_standard_output_and_no_file() {
    let scratch = Scratch::new();
    let model = scratch.file("ping.lcs", PING);
    for (option, start) in [("--html", "<!DOCTYPE html>"), ("--itf", "{\"#meta\"")] {
        let mut piped = command(&["check", &model, option, "-"]);
        let outcome = Outcome::from(piped.current_dir(scratch.path("")).output().unwrap());
        assert_has(&outcome.err, "safe  fails");
        assert!(outcome.exits(1).starts_with(start));
        assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
        assert_refused(check("lcs", PING, &[option, "-", "--json"]), "cannot both");
    }
    assert_refused(check("lcs", PING, &["--html", "-", "--itf", "-"]), "cannot both");
}
