//! What a rule can do beyond those of a Petri net: test upper bounds, and move whole places.
//!
//! A rule first takes its `take`. Then all that is left in the source of each transfer moves, at
//! once and with no chaining. Last it adds its `give`, and pays its debt.

use super::net::Rule;
use super::{Count, Marking, OMEGA, Place};
use crate::budget::{Meter, Stop};

/// The most that each of some places may hold.
pub(crate) type Ceiling = Vec<(Place, Count)>;

pub(crate) fn is_under(marking: &Marking, ceiling: &[(Place, Count)]) -> bool {
    ceiling.iter().all(|&(place, most)| marking.get(place) <= most)
}

/// Each member of `source` turns into one of `options`, by its own choice. An empty option is a
/// reset, and one with several members is a copy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Transfer {
    pub source: Place,
    pub options: Vec<Marking>,
}

impl Transfer {
    /// An option that leaves a member in the source.
    pub(crate) fn staying(&self) -> Option<usize> {
        self.options.iter().position(|option| option.get(self.source) > 0)
    }
}

/// One option of one of a rule's transfers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Route {
    pub transfer: usize,
    pub option: usize,
}

/// How many members take each route. Entries for one route add up.
pub(crate) type Routing = Vec<(Route, Count)>;

#[derive(Clone, Debug)]
pub(crate) struct Extension {
    ceiling: Ceiling,
    /// Ascending by source.
    transfers: Vec<Transfer>,
    /// It shares no place with the rule's `give`.
    debt: Marking,
    /// Each route under each place that it leads to, sorted.
    arrivals: Vec<(Place, Route)>,
}

impl Extension {
    /// `None` if this adds nothing to a rule. There can be a debt only if there are transfers.
    pub(crate) fn new(
        ceiling: Ceiling,
        mut transfers: Vec<Transfer>,
        debt: Marking,
    ) -> Option<Box<Extension>> {
        transfers.retain(|transfer| transfer.options != [Marking::single(transfer.source)]);
        transfers.sort_by_key(|transfer| transfer.source);
        let mut arrivals = Vec::new();
        for (transfer, Transfer { options, .. }) in transfers.iter().enumerate() {
            for (option, members) in options.iter().enumerate() {
                arrivals.extend(members.places().map(|place| (place, Route { transfer, option })));
            }
        }
        arrivals.sort_unstable();
        let is_needed = !(ceiling.is_empty() && transfers.is_empty());
        is_needed.then(|| Box::new(Extension { ceiling, transfers, debt, arrivals }))
    }
}

/// A least marking from which a rule can cover a goal, and the routes that its members must take.
#[derive(Clone)]
pub(crate) struct Predecessor {
    pub marking: Marking,
    pub routing: Routing,
}

impl Rule {
    pub(crate) fn ceiling(&self) -> &[(Place, Count)] {
        self.extension.as_ref().map_or(&[], |extension| &extension.ceiling)
    }

    pub(crate) fn transfers(&self) -> &[Transfer] {
        self.extension.as_ref().map_or(&[], |extension| &extension.transfers)
    }

    /// What the rule takes after its transfers. It cannot fire unless that much is there.
    pub(crate) fn debt(&self) -> &[(Place, Count)] {
        self.extension.as_ref().map_or(&[], |extension| extension.debt.entries())
    }

    fn arrivals(&self) -> &[(Place, Route)] {
        self.extension.as_ref().map_or(&[], |extension| &extension.arrivals)
    }

    /// The source of a route, and what each member that takes it turns into.
    pub(crate) fn route(&self, route: Route) -> (Place, &Marking) {
        let transfer = &self.transfers()[route.transfer];
        (transfer.source, &transfer.options[route.option])
    }

    /// For each route, how one member that takes it changes the counts.
    pub(crate) fn route_effects(&self) -> impl Iterator<Item = Vec<(Place, i64)>> {
        self.transfers().iter().flat_map(|&Transfer { source, ref options }| {
            options.iter().map(move |option| {
                let others = option.entries().iter().filter(|entry| entry.0 != source);
                let own = (source, i64::from(option.get(source)) - 1);
                let effect = others.map(|&(place, count)| (place, count.into())).chain([own]);
                effect.filter(|&(_, change)| change != 0).collect()
            })
        })
    }

    /// The places that transfers lead to, some more than once.
    pub(crate) fn destinations(&self) -> impl Iterator<Item = Place> {
        self.arrivals().iter().map(|arrival| arrival.0)
    }

    /// The places that can hold more after the rule than before, some more than once.
    pub(crate) fn gains(&self) -> impl Iterator<Item = Place> {
        let changes = self.effect().chain(self.route_effects().flatten());
        changes.filter(|&(_, change)| change > 0).map(|(place, _)| place)
    }

    /// Every marking from which the rule can cover `goal` covers one of these.
    pub(crate) fn predecessors(
        &self,
        goal: &Marking,
        meter: &Meter,
    ) -> Result<Vec<Predecessor>, Stop> {
        let mut need = goal.clone();
        self.give.entries().iter().for_each(|&(place, count)| need.remove(place, count));
        self.debt().iter().try_for_each(|&(place, count)| need.add(place, count))?;
        let mut found = Vec::new();
        // With each, how many of the suppliers of the first needed place have had their say.
        let mut open = vec![(need, Predecessor { marking: self.take.clone(), routing: vec![] }, 0)];
        while let Some((mut need, mut before, asked)) = open.pop() {
            meter.tick(3)?;
            let Some(&(place, count)) = need.entries().first() else {
                found.extend(is_under(&before.marking, self.ceiling()).then_some(before));
                continue;
            };
            let arrivals = &self.arrivals()[self.arrivals().partition_point(|a| a.0 < place)..];
            let arrivals = &arrivals[..arrivals.partition_point(|arrival| arrival.0 == place)];
            let stays = self.transfers().binary_search_by_key(&place, |t| t.source).is_err();
            let Some(&(_, route)) = arrivals.get(asked) else {
                if stays {
                    need.set(place, 0);
                    before.marking.add(place, count)?;
                    open.push((need, before, 0));
                }
                continue;
            };
            let (source, option) = self.route(route);
            let enough = count.div_ceil(option.get(place));
            let is_last = !stays && asked + 1 == arrivals.len();
            for members in if is_last { enough } else { 0 }..=enough {
                meter.tick(6 + need.entries().len() / 2)?;
                let (mut need, mut before) = (need.clone(), before.clone());
                for &(place, each) in option.entries() {
                    need.remove(place, each.saturating_mul(members));
                }
                before.marking.add(source, members)?;
                before.routing.extend((members > 0).then_some((route, members)));
                open.push((need, before, if members == enough { 0 } else { asked + 1 }));
            }
        }
        Ok(found)
    }

    /// The marking after the rule, if it can fire. `routing` must account for all that `take`
    /// leaves in the sources.
    pub(crate) fn fire(
        &self,
        before: &Marking,
        routing: &Routing,
    ) -> Result<Option<Marking>, Stop> {
        if !before.covers(&self.take) || !is_under(before, self.ceiling()) {
            return Ok(None);
        }
        let mut after = before.clone();
        for &Transfer { source, .. } in self.transfers() {
            after.set(source, self.take.get(source));
        }
        after.exchange(&self.take, &self.give)?;
        for &(route, members) in routing {
            for &(place, each) in self.route(route).1.entries() {
                let arriving = each.checked_mul(members).filter(|&count| count != OMEGA);
                after.add(place, arriving.ok_or_else(super::marking::overflow)?)?;
            }
        }
        let is_solvent = self.debt().iter().all(|&(place, count)| after.get(place) >= count);
        self.debt().iter().for_each(|&(place, count)| after.remove(place, count));
        Ok(is_solvent.then_some(after))
    }
}
