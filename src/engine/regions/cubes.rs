//! Shows that some states of a region are never reached, by going backward from them.
//!
//! A *cube* stands for the states of a region with nobody outside some places, and at least so many
//! in others. If no start leads to one, all cubes on the way back can be excluded from their regions.
//!
//! With no lower bounds this finds *traps*, the sort of fact on which a wake-up rests: while anybody
//! sleeps, somebody else is still on the way. Equations cannot say that, and a hull finds it only
//! among far too many others. With lower bounds it finds which places are never occupied together.
//! To keep those few, it guesses larger cubes that hold no sample, and takes a guess back when it
//! leads to a start (Conchon, Goel, Krstić, Mebsout and Zaïdi, "Invariants for finite instances
//! and beyond").

use num_integer::Integer;

use super::samples::{MANY, Sample, Samples};
use crate::budget::{Meter, Stop};
use crate::evidence::regions::{Edge, RegionGraph};
use crate::math::graph::Lists;
use crate::math::linear::{Form, Var};
use crate::math::tableau::Tableau;
use crate::model::counters::Guard;

#[derive(Clone, PartialEq)]
struct Cube {
    /// Both ascending.
    places: Vec<Var>,
    least: Sample,
}

impl Cube {
    fn contains(&self, places: impl IntoIterator<Item = Var>, least: &[(Var, i64)]) -> bool {
        let mut own = self.places.iter();
        self.least.iter().all(|&(place, count)| count_in(least, place) >= count)
            && places.into_iter().all(|place| own.any(|&other| other == place))
    }

    fn includes(&self, other: &Cube) -> bool {
        self.contains(other.places.iter().copied(), &other.least)
    }

    /// `all` are the places of its region.
    fn guard(&self, all: &[Var]) -> Guard {
        let outside = Form::total(
            all.iter().copied().filter(|place| self.places.binary_search(place).is_err()),
            0,
        );
        let least = self.least.iter().map(|&(place, count)| Form::var(place, -count));
        least.chain((outside != Form::default()).then(|| outside.negated())).collect()
    }
}

fn count_in(counts: &[(Var, i64)], place: Var) -> i64 {
    counts.iter().find(|entry| entry.0 == place).map_or(0, |entry| entry.1)
}

fn raised(counts: &[(Var, i64)], place: Var, count: i64) -> Sample {
    let mut raised = Sample::from_iter(counts.iter().copied().filter(|entry| entry.0 != place));
    raised.insert(raised.partition_point(|entry| entry.0 < place), (place, count));
    raised
}

/// A cube on the way back.
struct Visit {
    region: usize,
    cube: Cube,
    /// The one that it was reached from.
    later: Option<usize>,
    is_guess: bool,
}

pub(super) struct Cubes {
    /// For each region, the edges that lead to it.
    incoming: Lists<u32>,
    /// Without samples there are no lower bounds.
    samples: Option<Samples>,
    /// For each region, the cubes that are excluded, and those from which the way has come to a start.
    excluded: Vec<Vec<Cube>>,
    failed: Vec<Vec<Cube>>,
}

impl Cubes {
    pub(super) fn new(graph: &RegionGraph) -> Self {
        let (edges, count) =
            (graph.edges.iter().zip(0..).map(|(edge, index)| (edge.to, index)), graph.nodes.len());
        let (excluded, failed) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        Cubes { incoming: Lists::new(count, edges), samples: None, excluded, failed }
    }

    pub(super) fn has_samples(&self) -> bool {
        self.samples.is_some()
    }

    /// From now on cubes have lower bounds, so that what has failed may succeed.
    pub(super) fn add_samples(&mut self, samples: Samples) {
        self.samples = Some(samples);
        self.failed.iter_mut().for_each(Vec::clear);
    }

    /// What to exclude from which regions, so that some of `states` are gone from `region`: all of
    /// them, or with lower bounds those above the solution at hand.
    pub(super) fn refute(
        &mut self,
        graph: &RegionGraph,
        (region, states): (usize, &Tableau),
        meter: &Meter,
    ) -> Result<Option<Vec<(usize, Guard)>>, Stop> {
        let mut cube = Cube {
            places: support(states, &graph.nodes[region].places, meter)?,
            least: Vec::new(),
        };
        for &place in cube.places.iter().filter(|_| self.samples.is_some()) {
            let (numerator, denominator) = states.value(&Form::var(place, 0))?;
            cube.least.extend(
                (numerator > 0).then(|| (place, Integer::div_ceil(&numerator, &denominator))),
            );
        }
        loop {
            let start = meter.ticks();
            let mut visits = vec![self.guess(graph, region, cube.clone(), None, meter)?];
            let Some(last) = self.search(graph, &mut visits, meter)? else {
                let guard = |visit: &Visit| {
                    (visit.region, visit.cube.guard(&graph.nodes[visit.region].places))
                };
                let guards = visits.iter().map(guard).collect();
                visits.into_iter().for_each(|visit| self.excluded[visit.region].push(visit.cube));
                return Ok(Some(guards));
            };
            let mut way =
                std::iter::successors(Some(&visits[last]), |visit| Some(&visits[visit.later?]));
            let blames_a_guess = way.any(|visit| {
                self.failed[visit.region].push(visit.cube.clone());
                visit.is_guess
            });
            if !blames_a_guess {
                return Ok(None);
            }
            // A wrong guess shows that samples are lacking. They get as much time as it has cost.
            let wasted = meter.ticks() - start;
            self.samples
                .iter_mut()
                .try_for_each(|samples| samples.search(graph.system, wasted, meter))?;
        }
    }

    /// Adds to `visits` until one may be reached, and gives that. Or else leaves just the largest.
    fn search(
        &self,
        graph: &RegionGraph,
        visits: &mut Vec<Visit>,
        meter: &Meter,
    ) -> Result<Option<usize>, Stop> {
        meter.tick(graph.nodes.len() / 4)?;
        let mut largest = vec![Vec::new(); graph.nodes.len()];
        largest[visits[0].region].push(0);
        if self.is_reached(graph, &visits[0]) {
            return Ok(Some(0));
        }
        let mut next = 0;
        while let Some(visit) = visits.get(next) {
            let (region, cube) = (visit.region, visit.cube.clone());
            let edges = if largest[region].contains(&next) { &self.incoming[region] } else { &[] };
            for edge in edges.iter().map(|&edge| &graph.edges[edge as usize]) {
                let (from, known) = (edge.from, &mut largest[edge.from]);
                let Some(earlier) =
                    Earlier::new(graph, edge, &cube, self.samples.is_some(), meter)?
                else {
                    continue;
                };
                for least in &earlier.bounds {
                    meter.tick(1 + (known.len() + self.excluded[from].len()) / 2)?;
                    let is_known = |places: &[Var]| {
                        let mut cubes = known
                            .iter()
                            .map(|&other: &usize| &visits[other].cube)
                            .chain(&self.excluded[from]);
                        cubes.any(|cube| cube.contains(places.iter().copied(), least))
                    };
                    let Some(places) = earlier.places(graph, edge, least, is_known, meter)? else {
                        continue;
                    };
                    let visit = self.guess(
                        graph,
                        from,
                        Cube { places, least: least.clone() },
                        Some(next),
                        meter,
                    )?;
                    known.retain(|&other| !visit.cube.includes(&visits[other].cube));
                    known.push(visits.len());
                    visits.push(visit);
                    if self.is_reached(graph, &visits[visits.len() - 1]) {
                        return Ok(Some(visits.len() - 1));
                    }
                }
            }
            next += 1;
        }
        let mut indices = 0..;
        visits.retain(|visit| {
            indices.next().is_some_and(|index| largest[visit.region].contains(&index))
        });
        Ok(None)
    }

    fn is_reached(&self, graph: &RegionGraph, Visit { region, cube, .. }: &Visit) -> bool {
        let node = &graph.nodes[*region];
        node.id.is_none()
            || (cube.least.is_empty() && cube.places.len() == node.places.len())
            || self.failed[*region].iter().any(|failed| cube.includes(failed))
            // The samples know nothing of the automaton.
            || (graph.automaton.is_none() && self.holds_a_sample(*region, cube))
    }

    fn holds_a_sample(&self, region: usize, cube: &Cube) -> bool {
        let mut samples = self.samples.iter().flat_map(|samples| samples.of(region));
        samples.any(|sample| cube.contains(sample.iter().map(|entry| entry.0), sample))
    }

    /// The largest cube around `cube` that is not known to be reached.
    fn guess(
        &self,
        graph: &RegionGraph,
        region: usize,
        cube: Cube,
        later: Option<usize>,
        meter: &Meter,
    ) -> Result<Visit, Stop> {
        let node = &graph.nodes[region];
        let samples = self.samples.as_ref().map(|samples| samples.of(region).count());
        let mut bounds =
            Vec::from_iter(samples.filter(|_| node.id.is_some()).map(|_| Sample::new()));
        let mut next = 0;
        while let Some(least) = bounds.get(next).cloned() {
            meter.tick(8 + samples.unwrap_or(0) / 2)?;
            for places in [&node.places, &cube.places] {
                let visit = Visit {
                    region,
                    cube: Cube { places: places.clone(), least: least.clone() },
                    later,
                    is_guess: true,
                };
                if visit.cube != cube
                    && !self.holds_a_sample(region, &visit.cube)
                    && !self.is_reached(graph, &visit)
                {
                    return Ok(visit);
                }
            }
            let is_next = |&&(place, count): &&(Var, i64)| {
                least.last().is_none_or(|last| place >= last.0) && count_in(&least, place) < count
            };
            let more = cube
                .least
                .iter()
                .filter(is_next)
                .filter(|_| least.iter().map(|entry| entry.1).sum::<i64>() < MANY);
            bounds
                .extend(more.map(|&(place, _)| raised(&least, place, count_in(&least, place) + 1)));
            next += 1;
        }
        Ok(Visit { region, cube, later, is_guess: false })
    }
}

/// The states from which an edge leads into a cube, as far as their forms tell.
struct Earlier {
    /// That nobody is outside the cube's places afterwards.
    inside: Form,
    places: Vec<Var>,
    /// Each such state is above one of these.
    bounds: Vec<Sample>,
}

impl Earlier {
    fn new(
        graph: &RegionGraph,
        edge: &Edge,
        cube: &Cube,
        has_bounds: bool,
        meter: &Meter,
    ) -> Result<Option<Self>, Stop> {
        let (source, case) = (&graph.nodes[edge.from], edge.case);
        meter.tick(10 + source.places.len() / 2)?;
        let outside = graph
            .outside(edge, |place| cube.places.binary_search(&place).is_ok())
            .before(&case.update)?;
        let drawn =
            outside.terms().iter().map(|&(place, factor)| factor.saturating_mul(case.least(place)));
        if drawn.fold(outside.constant, i64::saturating_add) > 0 {
            return Ok(None);
        }
        let may_stay = |&place: &Var| outside.coefficient(place) == 0 || case.least(place) > 0;
        let places: Vec<_> = source.places.iter().copied().filter(may_stay).collect();
        let mut needs = if has_bounds { case.guard.clone() } else { Vec::new() };
        for &(place, count) in &cube.least {
            needs.push(Form::var(place, -count).before(&case.update)?);
        }
        needs.retain(|need| {
            need.terms().iter().all(|&(var, factor)| factor > 0 && graph.system.is_place(var))
        });
        needs.sort_by_key(|need| need.terms().len());
        let mut bounds = vec![Sample::new()];
        for need in needs {
            let (need, mut open) = (
                need.restricted(|var| places.binary_search(&var).is_ok()),
                std::mem::take(&mut bounds),
            );
            while let Some(least) = open.pop() {
                meter.tick(2 + need.terms().len() + bounds.len() / 4)?;
                let terms = need
                    .terms()
                    .iter()
                    .map(|&(place, factor)| factor.saturating_mul(count_in(&least, place)));
                match terms.fold(need.constant, i64::saturating_add) {
                    ..0 => open.extend(
                        need.vars().map(|place| raised(&least, place, count_in(&least, place) + 1)),
                    ),
                    _ if bounds.contains(&least) => {}
                    _ => bounds.push(least),
                }
            }
        }
        Ok(Some(Earlier { inside: outside.negated(), places, bounds }))
    }

    /// The places of those above `least`, unless there are none or they are known already.
    fn places(
        &self,
        graph: &RegionGraph,
        edge: &Edge,
        least: &[(Var, i64)],
        is_known: impl Fn(&[Var]) -> bool,
        meter: &Meter,
    ) -> Result<Option<Vec<Var>>, Stop> {
        if is_known(&self.places) {
            return Ok(None);
        }
        let bounds = Vec::from_iter(least.iter().map(|&(place, count)| Form::var(place, -count)));
        let Some(mut states) = edge.states(&graph.nodes[edge.from].tableau, meter)? else {
            return Ok(None);
        };
        if !states.add_all(bounds.iter().chain([&self.inside]), meter)? {
            return Ok(None);
        }
        Ok(Some(support(&states, &self.places, meter)?).filter(|exact| !is_known(exact)))
    }
}

/// Those of `places` that are needed to hold all but a fraction of a contributor in `states`.
fn support(states: &Tableau, places: &[Var], meter: &Meter) -> Result<Vec<Var>, Stop> {
    let mut unseen = Vec::new();
    for &place in places {
        unseen.extend((!states.allows(&Form::var(place, -1), meter)?).then_some(place));
    }
    while let Some(witness) = states.with([&Form::total(unseen.iter().copied(), -1)], meter)? {
        unseen.retain(|&place| matches!(witness.value(&Form::var(place, 0)), Ok((0, _))));
    }
    Ok(places.iter().copied().filter(|place| unseen.binary_search(place).is_err()).collect())
}
