//! The abstraction of the `threshold` engine, which [`super::explicit`] searches.
//!
//! A count above its place's threshold is just "more", written ω, and a step out of it leaves either
//! the threshold or "more". That covers every number, and still knows when a place is empty.

use crate::model::{Count, Place};

/// The largest count that is kept exact, for each place.
#[derive(Clone, Debug, Default)]
pub(crate) struct Thresholds {
    pub least: Count,
    /// By place, where it is higher.
    pub higher: Vec<Count>,
}

impl Thresholds {
    pub(crate) fn of(&self, place: Place) -> Count {
        self.higher.get(place.index()).map_or(self.least, |&higher| higher.max(self.least))
    }
}
