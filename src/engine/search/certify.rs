//! The nodes of a finished forward search, as a certificate.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::threshold::Thresholds;
use crate::budget::{Meter, Stop};
use crate::engine::system::Hub;
use crate::model::certificate::{Cover, LetterGraph, Ranking};
use crate::model::{Certificate, Datum, Marking, OMEGA, Place};

/// Says what a hub state and a place are, in terms that do not depend on the search.
pub(crate) trait Describe {
    fn hub(&self, hub: Hub) -> Vec<Datum>;
    fn place(&self, place: Place) -> Vec<Datum>;
}

/// Why the nodes hold no failure, where that is not plain from each by itself.
#[derive(Default)]
pub(crate) struct Reasons<'a> {
    pub thresholds: Option<&'a Thresholds>,
    /// They refer to nodes by position.
    pub rankings: Vec<Ranking>,
    /// The hub states and sets of places from which the crowd can end where a failure needs it to.
    pub endings: Vec<(Hub, Marking)>,
    /// What the automaton in the hub is tailored to, if anything.
    pub alphabet: Option<&'a LetterGraph>,
}

pub(crate) fn cover<'a>(
    system: &impl Describe,
    nodes: impl Iterator<Item = (Hub, &'a Marking)>,
    Reasons { thresholds, rankings, endings, alphabet }: Reasons,
    meter: &Meter,
) -> Result<Certificate, Stop> {
    let mut cover = Cover { rankings, alphabet: alphabet.cloned(), ..Cover::default() };
    let mut hubs: IndexSet<Hub, FxBuildHasher> = IndexSet::default();
    let mut markings: IndexSet<&Marking, FxBuildHasher> = IndexSet::default();
    for (hub, marking) in nodes {
        meter.tick(12 + marking.entries().len())?;
        let ((hub_index, new_hub), (marking_index, new_marking)) =
            (hubs.insert_full(hub), markings.insert_full(marking));
        if new_hub {
            cover.hubs.push(system.hub(hub));
        }
        if new_marking {
            let entry = |&(place, count): &(Place, _)| (place.0, (count != OMEGA).then_some(count));
            cover.markings.push(marking.entries().iter().map(entry).collect());
        }
        cover.nodes.push((hub_index as u32, marking_index as u32));
    }
    for (hub, places) in endings {
        cover
            .endings
            .push((hubs.insert_full(hub).0 as u32, places.places().map(|place| place.0).collect()));
    }
    let last = markings.iter().filter_map(|marking| marking.places().last()).max();
    let places = Place::range(last.map_or(0, |place| place.index() + 1));
    cover.thresholds =
        thresholds.map(|thresholds| places.clone().map(|place| thresholds.of(place)).collect());
    cover.places = places.map(|place| system.place(place)).collect();
    Ok(Certificate::Cover(cover))
}
