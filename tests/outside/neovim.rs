//! Neovim, set up with the lines in the manual, edits a model through `throng lsp`.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::command::Scratch;
use crate::run_tool;

const MODEL: &str = "\
shared größe: bool = false
contributor Thread {
    /* 😀 漢字 */ await not gröse
    größe = true
    critical: größe = false
}
invariant exclusion: count(Thread@critical) <= 1
";

#[test]
fn neovim_mends_checks_and_renames_a_model() {
    let manual = include_str!("../../docs/editors.md");
    let setup = manual.split_once("```lua\n").unwrap().1.split_once("```").unwrap().0;
    let scratch = Scratch::new();
    let (setup, model) = (scratch.file("init.lua", setup), scratch.file("my lock.throng", MODEL));
    let binaries = Path::new(env!("CARGO_BIN_EXE_throng")).parent().unwrap().display();
    let mut neovim = Command::new("nvim");
    neovim.args(["--headless", "-n", "-i", "NONE", "-u", &setup, &model]);
    neovim.args(["-c", "luafile tests/outside/neovim.lua", "-c", "cquit"]);
    neovim.current_dir(env!("CARGO_MANIFEST_DIR")).stdin(Stdio::null());
    neovim.env("PATH", format!("{binaries}:{}", std::env::var("PATH").unwrap()));
    for home in ["XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"] {
        neovim.env(home, scratch.path("home"));
    }
    run_tool(&mut neovim);
    let expected = MODEL
        .replace("await not gröse", "atomic { await not locked; locked = true }")
        .replace("größe", "locked");
    assert_eq!(std::fs::read_to_string(model).unwrap(), expected);
}
