//! The answers so far, shared by the jobs and by the caller that waits for them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{Engine, Finding};
use crate::budget::Stop;
use crate::model::Diagnostic;

#[derive(Clone, Debug, Default)]
pub(crate) struct PropertyState {
    pub answer: Option<(Engine, Finding)>,
    pub method: Option<String>,
    /// Why each engine that gave up did so.
    pub stops: Vec<(Engine, Stop)>,
    pub note: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Answers {
    /// One for each property of the model.
    pub properties: Vec<PropertyState>,
    pub warnings: Vec<Diagnostic>,
    /// Why the requested engine does not apply.
    pub refusal: Option<String>,
    /// Nothing more will change.
    pub closed: bool,
    /// Even the jobs that lost have stopped.
    ended: bool,
    /// The first panic, or disagreement between two searches.
    pub(super) defect: Option<String>,
}

pub(crate) struct SharedAnswers {
    state: Mutex<Answers>,
    closed: Condvar,
}

impl SharedAnswers {
    pub(crate) fn new(properties: usize) -> Self {
        let state = Answers {
            properties: vec![PropertyState::default(); properties],
            ..Default::default()
        };
        SharedAnswers { state: Mutex::new(state), closed: Condvar::new() }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Answers> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn close(&self) {
        self.lock().closed = true;
        self.closed.notify_all();
    }

    /// The state once it is closed, or after `patience`.
    pub(crate) fn wait(&self, patience: Duration) -> MutexGuard<'_, Answers> {
        let waited = self.closed.wait_timeout_while(self.lock(), patience, |state| !state.closed);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// A defect in an engine costs the verdicts that needed it, and no others.
    pub(super) fn guarded(&self, work: impl FnOnce() -> Result<(), Stop>) -> Result<(), Stop> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let message = panic.downcast_ref::<String>().map(String::as_str);
            let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
            self.lock().defect.get_or_insert_with(|| message.into());
            Err(Stop::limit("the engine met an internal error"))
        })
    }

    /// Runs all the jobs of a check. Even after a panic, the caller stops waiting.
    pub(crate) fn supervise(&self, work: impl FnOnce()) {
        let _ = self.guarded(|| {
            work();
            Ok(())
        });
        self.lock().ended = true;
        self.close();
    }

    /// With debug assertions, panics if any job did, even one whose answer was not needed. That
    /// makes every test a test for internal errors.
    pub(crate) fn debug_assert_no_defect(&self) {
        const PATIENCE: Duration = Duration::from_secs(1);
        if cfg!(debug_assertions) {
            let waited =
                self.closed.wait_timeout_while(self.lock(), PATIENCE, |state| !state.ended);
            let defect = waited.unwrap_or_else(PoisonError::into_inner).0.defect.clone();
            if let Some(defect) = defect {
                panic!("an engine failed: {defect}");
            }
        }
    }
}
