//! How many members of the crowd stand in each place.

use smallvec::SmallVec;

use super::typed_index;
use crate::budget::Stop;

typed_index! {
    /// A state of a member of the crowd, or a place of a Petri net.
    Place,
}

pub(crate) type Count = u32;

/// Any number. Adding to it or taking from it leaves it as it is.
pub(crate) const OMEGA: Count = Count::MAX;

/// A sparse multiset of places: sorted, with no zero counts.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Marking(SmallVec<[(Place, Count); 2]>);

impl Marking {
    pub(crate) fn single(place: Place) -> Self {
        Marking(smallvec::smallvec![(place, 1)])
    }

    pub(crate) fn entries(&self) -> &[(Place, Count)] {
        &self.0
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = Place> + '_ {
        self.0.iter().map(|&(place, _)| place)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn get(&self, place: Place) -> Count {
        self.position(place).map_or(0, |at| self.0[at].1)
    }

    pub(crate) fn set(&mut self, place: Place, count: Count) {
        match (self.position(place), count) {
            (Ok(at), 0) => drop(self.0.remove(at)),
            (Ok(at), _) => self.0[at].1 = count,
            (Err(_), 0) => {}
            (Err(at), _) => self.0.insert(at, (place, count)),
        }
    }

    /// Fails where a finite count would overflow.
    pub(crate) fn add(&mut self, place: Place, count: Count) -> Result<(), Stop> {
        let sum = match (self.get(place), count) {
            (OMEGA, _) | (_, OMEGA) => OMEGA,
            (old, _) => old.checked_add(count).filter(|&sum| sum != OMEGA).ok_or_else(overflow)?,
        };
        self.set(place, sum);
        Ok(())
    }

    /// Takes up to `count` members from `place`.
    pub(crate) fn remove(&mut self, place: Place, count: Count) {
        let old = self.get(place);
        if old != OMEGA {
            self.set(place, old.saturating_sub(count));
        }
    }

    /// Whether every place holds at least as many as in `other`.
    pub(crate) fn covers(&self, other: &Marking) -> bool {
        other.0.len() <= self.0.len()
            && other.0.iter().all(|&(place, count)| self.get(place) >= count)
    }

    fn position(&self, place: Place) -> Result<usize, usize> {
        self.0.binary_search_by_key(&place, |&(place, _)| place)
    }
}

/// The reason to give when a count outgrows [`Count`].
pub(crate) fn overflow() -> Stop {
    Stop::limit(format!("a count grew past {}", OMEGA - 1))
}

/// Of several entries for one place, the largest counts.
impl FromIterator<(Place, Count)> for Marking {
    fn from_iter<I: IntoIterator<Item = (Place, Count)>>(entries: I) -> Self {
        let mut entries: SmallVec<[(Place, Count); 2]> =
            entries.into_iter().filter(|entry| entry.1 > 0).collect();
        entries.sort_unstable_by_key(|&(place, count)| (place, std::cmp::Reverse(count)));
        entries.dedup_by_key(|entry| entry.0);
        Marking(entries)
    }
}
