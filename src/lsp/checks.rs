//! Checks in the background: when each starts, what it may use, and how it is cancelled.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Sender;
use std::thread;
use std::time::{Duration, Instant};

use super::Event;
use super::verdicts::Findings;
use crate::api::{CheckOptions, Error, Model};
use crate::budget::{Budget, Stop};
use crate::engine::STACK_BYTES;

/// How long the text must rest before it is checked unsaved.
pub(super) const PAUSE: Duration = Duration::from_millis(400);
/// A first round of this length keeps one hard property from holding back the other verdicts.
const FIRST_ROUND: Duration = Duration::from_secs(1);
/// More open files than this wait for their turn.
const MOST_RUNNING: usize = 2;

/// For each check.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub time: Duration,
    pub mebibytes: u64,
}

pub(super) struct Report {
    check: u64,
    pub findings: Findings,
    is_last: bool,
}

struct Running {
    id: u64,
    uri: String,
    budget: Budget,
}

pub(super) struct Checks {
    limits: Limits,
    events: Sender<Event>,
    waiting: Vec<(Instant, String)>,
    running: Vec<Running>,
    started: u64,
}

impl Checks {
    pub(super) fn new(limits: Limits, events: Sender<Event>) -> Checks {
        Checks { limits, events, waiting: Vec::new(), running: Vec::new(), started: 0 }
    }

    /// Nothing more is heard of any check of the file.
    pub(super) fn cancel(&mut self, uri: &str) {
        self.waiting.retain(|(_, other)| other != uri);
        let cancelled = self.running.extract_if(.., |check| check.uri == uri);
        cancelled.for_each(|check| check.budget.cancel());
    }

    pub(super) fn cancel_all(&mut self) {
        self.waiting.clear();
        self.running.drain(..).for_each(|check| check.budget.cancel());
    }

    pub(super) fn schedule(&mut self, uri: &str, delay: Duration) {
        self.cancel(uri);
        if !self.limits.time.is_zero() {
            self.waiting.push((Instant::now() + delay, uri.into()));
        }
    }

    /// How long until a check can start, unless another has to end first.
    pub(super) fn time_to_next(&self) -> Option<Duration> {
        let due = self.waiting.iter().map(|&(due, _)| due).min();
        due.filter(|_| self.running.len() < MOST_RUNNING)
            .map(|due| due.saturating_duration_since(Instant::now()))
    }

    /// Of the files that are due, the one that was touched last.
    pub(super) fn take_due(&mut self) -> Option<String> {
        let now = Instant::now();
        let latest = self.waiting.iter().rposition(|&(due, _)| due <= now)?;
        (self.running.len() < MOST_RUNNING).then(|| self.waiting.remove(latest).1)
    }

    pub(super) fn start(&mut self, uri: String, model: Model) {
        self.started += 1;
        let (check, time, events) = (self.started, self.limits.time, self.events.clone());
        let budget = Budget::new().with_memory(self.limits.mebibytes);
        self.running.push(Running { id: check, uri, budget: budget.clone() });
        let report = move |events: &Sender<Event>, findings, is_last| {
            let _ = events.send(Event::Checked(Report { check, findings, is_last }));
        };
        let work = move || {
            let decide = || decide(&model, &budget, time, |early| report(&events, early, false));
            let findings = catch_unwind(AssertUnwindSafe(decide));
            let broken = |_| Findings::from(Error::new("the check met a defect of throng"));
            report(&events, findings.unwrap_or_else(broken), true);
        };
        if let Err(error) = thread::Builder::new().stack_size(STACK_BYTES).spawn(work) {
            report(&self.events, Error::no_thread(error).into(), true);
        }
    }

    /// The file that `report` is about, unless its check was cancelled.
    pub(super) fn accept(&mut self, report: &Report) -> Option<String> {
        let index = self.running.iter().position(|check| check.id == report.check)?;
        Some(match report.is_last {
            true => self.running.remove(index).uri,
            false => self.running[index].uri.clone(),
        })
    }
}

fn decide(model: &Model, budget: &Budget, time: Duration, early: impl Fn(Findings)) -> Findings {
    // The other half of the machine is for the editor.
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let threads = NonZeroUsize::new((cores / 2).max(1));
    let round = |time| {
        let budget = budget.clone().with_timeout(time);
        let options = CheckOptions { threads, budget, ..CheckOptions::default() };
        let results = model.check(&options);
        let clock = options.budget.check_clock();
        if clock == Err(Stop::Cancelled) {
            return (Findings::default(), false);
        }
        let findings = results.map(|results| Findings::new(&model.document, &results));
        (findings.unwrap_or_else(Findings::from), clock.is_err())
    };
    if time <= 2 * FIRST_ROUND {
        return round(time).0;
    }
    let (first, was_cut_short) = round(FIRST_ROUND);
    if !was_cut_short {
        return first;
    }
    early(first.clone().unfinished());
    round(time - FIRST_ROUND).0.or(first)
}
