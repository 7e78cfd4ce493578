//! Collects the lines of a system.

use crate::model::Verdict;

/// The steps of one automaton.
#[derive(Default)]
pub(super) struct Steps(String);

/// Adds a step to a [`Steps`]; the rest is a format string that gives `FROM -> TO OP`.
macro_rules! step {
    ($steps:expr, $($line:tt)+) => {
        $steps.add(&format!($($line)+))
    };
}
pub(super) use step;

impl Steps {
    pub(super) fn add(&mut self, line: &str) {
        self.0.extend(["  ", line.trim_end(), "\n"]);
    }

    /// A path that does `ops` in turn. The states on the way are `{via}1`, `{via}2` and so on.
    pub(super) fn path<Op: AsRef<str>>(
        &mut self,
        (first, via, last): (&str, &str, &str),
        ops: impl IntoIterator<Item = Op>,
    ) {
        let mut ops = ops.into_iter().zip(1..).peekable();
        let mut from = first.to_owned();
        while let Some((op, number)) = ops.next() {
            let to = if ops.peek().is_some() { format!("{via}{number}") } else { last.into() };
            step!(self, "{from} -> {to} {}", op.as_ref());
            from = to;
        }
    }
}

/// A system whose register starts at `none`, its leader in `q0` and its contributors in `p0`.
#[derive(Default)]
pub(super) struct System {
    pub leader: Steps,
    pub contributor: Steps,
    checks: String,
}

impl System {
    /// A known verdict goes into a comment.
    pub(super) fn check(&mut self, check: &str, verdict: Verdict) {
        self.checks += &match verdict {
            Verdict::Unknown => format!("check {check}\n"),
            known => format!("check {check}  # {known}\n"),
        };
    }

    pub(super) fn finish(self, title: &str) -> String {
        let System { leader: Steps(leader), contributor: Steps(contributor), checks } = self;
        format!("# {title}\nmemory none\nleader q0\n{leader}contributor p0\n{contributor}{checks}")
    }
}
