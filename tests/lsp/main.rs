//! `throng lsp`, spoken to as an editor would.

#[path = "../command/mod.rs"]
#[allow(dead_code, reason = "these tests need only a part")]
mod command;
#[path = "../common/mod.rs"]
mod common;

mod diagnostics;
mod editor;
mod names;
mod protocol;
mod rename;
mod verdicts;

/// Has every sort of name, and uses words that are not reserved as names too.
const MODEL: &str = "\
enum Mode { Idle, Busy }
// How many may enter.
const LIMIT = 1
param T
assume T <= 1
shared owner: ref Worker = none    // who holds the lock
shared with: [bool; LIMIT + 1] = false
spurious waitset queue
def is_busy(p) = p.mode == Busy
def hides(LIMIT) = LIMIT + 1

proc enter(slot) {
    var tries: 0..1 = 0
    again: either { await owner == none } or maybe { tries = 1; goto again }
    owner = self
    with[slot] = true
}

fair contributor Worker {
    var mode: Mode = Idle
    enter(hides(0))
    inside: mode = Busy
    for i in 0..LIMIT { with[i] = false }
    with other w in Worker where is_busy(w) { w.mode = Idle } else { wake_all(queue) }
}

leader Boss {
    var mode: bool = any
    inside: if owner != none { owner.mode = Idle }
    end_rest: wait(queue)
}

invariant few: count(Worker@inside) <= LIMIT or Boss.mode
reachable late: exists a in Worker: a@again and Boss@inside and count(b in Worker: b@end) > 0
";

/// The models in a folder of the repository, and in those below it.
fn models_in(folder: &str) -> Vec<String> {
    let read = |file: std::path::PathBuf| match file.extension() {
        _ if file.is_dir() => models_in(file.to_str().unwrap()),
        Some(extension) if extension == "throng" => vec![std::fs::read_to_string(file).unwrap()],
        _ => Vec::new(),
    };
    command::files_in(folder).into_iter().flat_map(read).collect()
}
