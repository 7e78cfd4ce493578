//! A trie of markings that finds one below a given marking.

use smallvec::SmallVec;

use crate::budget::{Meter, Stop};
use crate::model::net::Control;
use crate::model::{Count, Marking, Place};

/// Each marking is a path of its entries, from the root of its control state.
pub(crate) struct Subsets<T> {
    /// The roots come first.
    forks: Vec<Fork<T>>,
}

#[derive(Clone)]
struct Fork<T> {
    /// Sorted; the last field is the fork that the edge leads to.
    edges: SmallVec<[(Place, Count, u32); 1]>,
    value: Option<T>,
}

impl<T: Copy> Subsets<T> {
    pub(crate) fn new(controls: usize) -> Self {
        Subsets { forks: vec![Fork { edges: SmallVec::new(), value: None }; controls] }
    }

    pub(crate) fn insert(&mut self, control: Control, marking: &Marking, value: T) {
        let mut at = control.index();
        for &(place, count) in marking.entries() {
            let fresh = self.forks.len();
            let edges = &mut self.forks[at].edges;
            at = match edges.binary_search_by_key(&(place, count), |edge| (edge.0, edge.1)) {
                Ok(found) => edges[found].2 as usize,
                Err(gap) => {
                    edges.insert(gap, (place, count, fresh as u32));
                    self.forks.push(Fork { edges: SmallVec::new(), value: None });
                    fresh
                }
            };
        }
        self.forks[at].value = Some(value);
    }

    /// A value that passes `accept` and whose marking `marking` covers.
    pub(crate) fn below(
        &self,
        control: Control,
        marking: &Marking,
        accept: impl Fn(T) -> bool,
        meter: &Meter,
    ) -> Result<Option<T>, Stop> {
        let mut open: SmallVec<[_; 32]> = SmallVec::new();
        open.push((control.0, marking.entries()));
        while let Some((at, entries)) = open.pop() {
            let Fork { edges, value } = &self.forks[at as usize];
            if value.is_some_and(&accept) {
                return Ok(*value);
            }
            meter.tick(1 + edges.len().min(entries.len()) / 2)?;
            if edges.len() <= entries.len() {
                for &(place, count, next) in edges {
                    if let Ok(found) = entries.binary_search_by_key(&place, |entry| entry.0)
                        && count <= entries[found].1
                    {
                        open.push((next, &entries[found + 1..]));
                    }
                }
            } else {
                for (found, &(place, count)) in entries.iter().enumerate() {
                    let from = &edges[edges.partition_point(|edge| edge.0 < place)..];
                    let fitting = from.iter().take_while(|edge| edge.0 == place && edge.1 <= count);
                    open.extend(fitting.map(|edge| (edge.2, &entries[found + 1..])));
                }
            }
        }
        Ok(None)
    }
}
