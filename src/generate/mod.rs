//! Benchmark systems in the `.lcs` format, whose verdicts are known without checking them.

pub(crate) mod dimacs;
mod reductions;
mod scalable;
mod writer;

pub(crate) use reductions::{MAX_CLIQUE, MAX_COVER, clique, cover, sat};
pub(crate) use scalable::{cascade, filter, ladder, relay, workers};

/// The largest size of a family and the most variables of a formula. Much larger systems would
/// pass the limit on the size of a model file.
pub(crate) const MAX_SIZE: usize = 200_000;
