//! A model checker that proves safety and liveness for any number of threads.
//!
//! A [`Model`] has leaders and a crowd of identical contributors over shared memory. For each of its
//! properties, [`Model::check`] either proves it for every size of the crowd or gives a [`Run`] with
//! a small crowd that breaks it, and [`Model::verify`] confirms such results without a search.
//!
//! ```
//! use std::time::Duration;
//!
//! use throng::{Budget, CheckOptions, LoadOptions, Model, Standing, Verdict};
//!
//! let text = "
//!     shared locked: bool = false
//!     contributor Thread {
//!         loop {
//!             await not locked
//!             locked = true
//!             critical: locked = false
//!         }
//!     }
//!     invariant exclusion: count(Thread@critical) <= 1";
//! let model = Model::parse("lock.throng", text, &LoadOptions::default())?;
//!
//! let mut options = CheckOptions::default();
//! options.certify = true;
//! options.budget = Budget::new().with_timeout(Duration::from_secs(60));
//! let results = model.check(&options)?;
//!
//! let exclusion = &results.properties[0];
//! assert_eq!(exclusion.verdict, Verdict::Fails);
//! assert_eq!(exclusion.run.as_ref().map(|run| run.contributors["Thread"]), Some(2));
//!
//! for confirmation in model.verify(&results, &Budget::new()) {
//!     assert_eq!(confirmation.standing, Standing::Confirmed);
//! }
//! # Ok::<(), throng::Error>(())
//! ```
//!
//! To build a model in a program, write its text and pass that to [`Model::parse`]. To stop a check
//! from another thread, call [`Budget::cancel`] on a clone of its budget.
//!
//! The algorithms of Chini, Meyer and Saivasan, *Complexity of Liveness in Parameterized Systems*,
//! are [`Engine::Subset`], [`Engine::Witness`], [`Model::interfaces`] and [`Model::cycle`].

mod api;
mod budget;
mod cli;
mod engine;
mod evidence;
mod generate;
mod lsp;
mod ltl;
mod math;
mod model;
mod report;
mod syntax;

pub use api::{
    CheckOptions, Confirmation, Contributors, Error, ErrorKind, Format, LoadOptions, Model,
    Standing,
};
pub use budget::Budget;
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use engine::Engine;
pub use model::{Cycle, Datum, Interface, PropertyResult, Results, Run, Step, Verdict};
