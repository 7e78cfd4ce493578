//! Cross-checks with outside tools. They need `spin`, `cc`, `chromium` and `nvim` on the PATH, and
//! the Python environment that `.ci/run` makes, so they run only when asked for:
//! `cargo test --test outside`.

#[path = "../command/mod.rs"]
mod command;
#[path = "../common/models.rs"]
mod models;

mod browser;
mod itf_py;
mod neovim;
mod spin;
mod spot;

use std::process::Command;

/// Standard output of a tool, which must be installed and must succeed.
fn run_tool(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let (out, err) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success(), "{command:?} failed:\n{out}{err}");
    out.into()
}
