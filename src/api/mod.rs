//! The library's face: load, check, verify.

mod check;
mod error;
mod load;
mod paper;
mod threads;
mod verify;

pub use check::{CheckOptions, Contributors};
pub use error::{Error, ErrorKind};
pub use load::{Format, LoadOptions, Model};
pub(crate) use load::{read_file, read_stream};

pub(crate) use verify::MAX_RESULTS_BYTES;
pub use verify::{Confirmation, Standing};
