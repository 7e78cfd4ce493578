//! The answers so far, shared by the jobs and by the caller that waits for them.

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
    pub slots: Vec<PropertyState>,
    pub warnings: Vec<Diagnostic>,
    /// Why the requested engine does not apply.
    pub refusal: Option<String>,
    /// Nothing more will change.
    pub closed: bool,
}

pub(crate) struct SharedAnswers {
    standing: Mutex<Answers>,
    closed: Condvar,
}

impl SharedAnswers {
    pub(crate) fn new(properties: usize) -> Self {
        let standing =
            Answers { slots: vec![PropertyState::default(); properties], ..Default::default() };
        SharedAnswers { standing: Mutex::new(standing), closed: Condvar::new() }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Answers> {
        self.standing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn close(&self) {
        self.lock().closed = true;
        self.closed.notify_all();
    }

    /// The standing once the board is closed, or after `patience`.
    pub(crate) fn wait(&self, patience: Duration) -> MutexGuard<'_, Answers> {
        let waited = self.closed.wait_timeout_while(self.lock(), patience, |state| !state.closed);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}
