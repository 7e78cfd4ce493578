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
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Marking(SmallVec<[(Place, Count); 2]>);

/// A derived clone would copy entry by entry.
impl Clone for Marking {
    fn clone(&self) -> Self {
        Marking(SmallVec::from_slice(&self.0))
    }
}

impl Marking {
    pub(crate) fn single(place: Place) -> Self {
        Marking(smallvec::smallvec![(place, 1)])
    }

    pub(crate) fn entries(&self) -> &[(Place, Count)] {
        &self.0
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = Place> + Clone + '_ {
        self.0.iter().map(|&(place, _)| place)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn get(&self, place: Place) -> Count {
        self.position(place).map_or(0, |at| self.0[at].1)
    }

    pub(crate) fn is_endless(&self, place: Place) -> bool {
        self.get(place) == OMEGA
    }

    /// The number of members, with ω taken for the large number that stands for it.
    pub(crate) fn total(&self) -> u64 {
        self.0.iter().map(|&(_, count)| u64::from(count)).sum()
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

    pub(crate) fn retain(&mut self, keep: impl Fn(Place) -> bool) {
        self.0.retain(|entry| keep(entry.0));
    }

    /// Puts `give` in place of `take`.
    pub(crate) fn exchange(&mut self, take: &Marking, give: &Marking) -> Result<(), Stop> {
        take.0.iter().for_each(|&(place, count)| self.remove(place, count));
        give.0.iter().try_for_each(|&(place, count)| self.add(place, count))
    }

    /// Becomes the least marking from which `times` exchanges, one or more, are possible and lead
    /// to at least this one, which must be finite.
    pub(crate) fn regress(
        &mut self,
        take: &Marking,
        give: &Marking,
        times: Count,
    ) -> Result<(), Stop> {
        for &(place, given) in &give.0 {
            // Each exchange but the first can take what the one before it gave.
            let reused = given.min(take.get(place));
            self.remove(place, (given - reused).saturating_mul(times).saturating_add(reused));
        }
        take.0.iter().try_for_each(|&(place, taken)| {
            let lost = u64::from(taken.saturating_sub(give.get(place)));
            let needed = Count::try_from(u64::from(taken) + lost * u64::from(times - 1));
            self.add(place, needed.ok().filter(|&count| count != OMEGA).ok_or_else(overflow)?)
        })
    }

    /// Whether every place holds at least as many as in `other`.
    pub(crate) fn covers(&self, other: &Marking) -> bool {
        let (own, other) = (self.entries(), other.entries());
        if own.len() > 8 * other.len() {
            return other.iter().all(|&(place, count)| self.get(place) >= count);
        }
        let mut rest = own.iter();
        other.len() <= own.len()
            && other.iter().all(|&(place, count)| {
                rest.find(|own| own.0 >= place).is_some_and(|own| own.0 == place && own.1 >= count)
            })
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
