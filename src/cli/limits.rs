//! The budget of a command: time, memory and Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::progress::Progress;
use crate::{Budget, Error};

const WATCH_INTERVAL: Duration = Duration::from_millis(20);
/// What a shell reports for a process that Ctrl-C killed.
const KILLED_BY_INTERRUPT: i32 = 130;

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct Limits {
    /// Stop after this long; what is finished by then is kept
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Option<Duration>,
    /// Stop at this much memory [default: three quarters of the machine's, within any ulimit]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u64).range(1..))]
    memory: Option<u64>,
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds, such as 10 or 0.5"),
    }
}

impl Limits {
    /// Starts the clock. From now on Ctrl-C cancels the budget, and a second one ends the process.
    pub(super) fn start(&self) -> Budget {
        let mut budget = Budget::new();
        if let Some(timeout) = self.timeout {
            budget = budget.with_timeout(timeout);
        }
        if let Some(mebibytes) = self.memory {
            budget = budget.with_memory(mebibytes);
        }
        let (cancelled, mut interrupted) = (budget.clone(), false);
        // Should this fail, Ctrl-C ends the process as it does any other.
        let _ = ctrlc::set_handler(move || {
            if std::mem::replace(&mut interrupted, true) {
                std::process::exit(KILLED_BY_INTERRUPT);
            }
            cancelled.cancel();
        });
        budget
    }
}

/// Under a cap on the address space, starts the process anew with fewer arenas for `malloc`.
///
/// The GNU C library maps 64 MiB for each thread's arena, and once that fails, a page for each
/// allocation. Without `unsafe`, only the environment at the start can tell it otherwise.
pub(super) fn fit_allocator_to_cap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::os::unix::process::CommandExt;
        const ARENAS: &str = "MALLOC_ARENA_MAX";
        const BYTES_PER_ARENA: u64 = 1 << 30;
        if let Some(cap) = crate::budget::address_space_cap()
            && std::env::var_os(ARENAS).is_none()
            && let Ok(program) = std::env::current_exe()
        {
            // Should this fail, the process goes on as it is.
            let _ = std::process::Command::new(program)
                .args(std::env::args_os().skip(1))
                .env(ARENAS, (cap / BYTES_PER_ARENA).max(1).to_string())
                .exec();
        }
    }
}

/// Runs `work` with progress on a terminal, and stops waiting once the time is up or the user has
/// interrupted, even if `work` is blocked on a pipe.
pub(super) fn watch<T: Send + 'static>(
    budget: &Budget,
    activity: &str,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let (sender, receiver) = mpsc::channel();
    let worker = thread::Builder::new()
        .stack_size(crate::engine::STACK_BYTES)
        .spawn(move || drop(sender.send(work())))
        .map_err(Error::no_thread)?;
    let mut progress = Progress::start();
    let mut clock = Ok(());
    loop {
        match receiver.recv_timeout(WATCH_INTERVAL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => progress.update(activity),
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(worker.join().expect_err("only a panic sends nothing"))
            }
        }
        // One interval late, so that work which heeds the budget can hand over what it has.
        std::mem::replace(&mut clock, budget.check_clock())?;
    }
}
