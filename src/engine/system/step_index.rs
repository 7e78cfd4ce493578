//! The steps of a system that is known in full, found by hub state and place.

use super::{Hub, Move};
use crate::math::graph::Lists;
use crate::model::Place;

pub(crate) struct StepIndex {
    /// For each hub state, its steps sorted by the place that each is filed under.
    steps: Lists<(Option<Place>, Move)>,
}

impl StepIndex {
    /// Steps that are filed together keep their order.
    pub(crate) fn new(hubs: usize, mut steps: Vec<(Hub, Option<Place>, Move)>) -> Self {
        steps.sort_by_key(|&(hub, place, _)| (hub, place));
        let entries = steps.iter().map(|&(hub, place, step)| (hub.index(), (place, step)));
        StepIndex { steps: Lists::new(hubs, entries) }
    }

    /// The steps from `hub` that are filed under `place`; with `None`, those that take nothing.
    #[inline]
    pub(crate) fn get(&self, hub: Hub, place: Option<Place>) -> impl Iterator<Item = Move> {
        let steps = &self.steps[hub.index()];
        let from = &steps[steps.partition_point(|step| step.0 < place)..];
        from.iter().take_while(move |step| step.0 == place).map(|step| step.1)
    }
}
