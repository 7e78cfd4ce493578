//! Who runs when, and the first answer to each property. Nothing here knows an algorithm.

mod answers;
mod job;
mod portfolio;
#[cfg(test)]
mod tests;
mod together;
mod turn;
mod turns;

pub(crate) use answers::{Answers, PropertyState, SharedAnswers};
pub use job::Engine;
pub(crate) use job::{AnswerSink, Finding, Job, Outcome, Plan, Request};
pub(crate) use portfolio::{Portfolio, STACK_BYTES};
pub(crate) use together::{together, workers_for};
