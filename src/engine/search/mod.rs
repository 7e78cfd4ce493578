//! The ways to cover the reachable states of a system, and what is made of a finished search.

pub(super) mod backward;
pub(super) mod certify;
pub(super) mod explicit;
pub(super) mod fewest;
pub(super) mod forward;
pub(super) mod frames;
pub(super) mod merged;
pub(super) mod saturation;
pub(super) mod threshold;
