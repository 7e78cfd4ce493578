//! The `throng` command.

fn main() -> std::process::ExitCode {
    throng::run_command_line()
}
