//! A model checker that proves safety and liveness for any number of threads.

mod api;
mod budget;
mod cli;
mod engine;
mod evidence;
mod generate;
mod ltl;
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
