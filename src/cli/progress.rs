//! A spinner on standard error, for work that lasts.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::model::printable;

const QUIET_PERIOD: Duration = Duration::from_secs(1);

/// Shows nothing in its first second or without a terminal, and erases itself when dropped.
pub(super) struct Progress {
    started: Instant,
    spinner: Option<ProgressBar>,
}

impl Progress {
    pub(super) fn start() -> Self {
        Progress { started: Instant::now(), spinner: None }
    }

    pub(super) fn update(&mut self, activity: &str) {
        let elapsed = self.started.elapsed();
        if elapsed < QUIET_PERIOD || !std::io::stderr().is_terminal() {
            return;
        }
        let spinner = self.spinner.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}");
            ProgressBar::new_spinner()
                .with_style(style.expect("the template is well-formed"))
                .with_finish(ProgressFinish::AndClear)
        });
        spinner.set_message(format!("{} s  {}", elapsed.as_secs(), printable(activity)));
        spinner.tick();
    }
}
