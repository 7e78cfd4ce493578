//! Finds a linear ranking for a part of the regions.
//!
//! It is a weighted sum of forms that cannot fall below 0, and no cycle may raise it. The weights
//! come from a small LP, which gets one cycle at a time: a longest-path search either finds a cycle
//! that the weights so far would raise, or gives each region its number.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::budget::{Meter, Stop};
use crate::evidence::regions::{Cycles, Edge};
use crate::math::graph::Lists;
use crate::math::linear::{Form, Var, narrow};
use crate::math::tableau::Tableau;
use crate::model::certificate::LinearRanking;
use crate::model::counters::{Case, Sort};

/// An edge between two positions among the regions, and its effect as a form in the weights.
type Arc = (usize, usize, usize);

struct Problem {
    regions: IndexSet<usize, FxBuildHasher>,
    /// The forms to be weighted. The variable of a weight is the position of its form.
    forms: Vec<Form>,
    arcs: Vec<Arc>,
    effects: IndexSet<Form, FxBuildHasher>,
    /// What a step adds for each one that a transfer moves or a counter holds. None may be positive.
    rates: IndexSet<Form, FxBuildHasher>,
}

/// `None` if no ranking rules out anything more in `part`.
pub(super) fn find(
    cycles: &Cycles,
    part: &[Edge],
    meter: &Meter,
) -> Result<Option<LinearRanking>, Stop> {
    let problem = Problem::new(cycles, part, meter)?;
    let mut weights = Tableau::new(Var::range(problem.forms.len()), |_| false);
    let rates = Vec::from_iter(problem.rates.iter().map(Form::negated));
    let lowers_something = Form::combination(
        [(-1, &problem.tour(meter)?)].into_iter().chain(rates.iter().map(|rate| (1, rate))),
        -1,
    )?;
    weights.add_all(rates.iter().chain([&lowers_something]), meter)?;
    while weights.is_feasible() {
        let point = weights.point()?;
        let values =
            Vec::from_iter(Var::range(problem.forms.len()).map(|weight| point.coefficient(weight)));
        match problem.longest_paths(&values, meter)? {
            Err(cycle) => weights.add(&cycle.negated(), meter)?,
            Ok(lengths) => {
                let form = Form::combination(values.iter().copied().zip(&problem.forms), 0)?;
                let regions = problem
                    .regions
                    .iter()
                    .zip(lengths)
                    .map(|(&region, length)| (region as u32, -length));
                return Ok(Some(LinearRanking { form, regions: regions.collect() }));
            }
        };
    }
    Ok(None)
}

impl Problem {
    fn new(cycles: &Cycles, part: &[Edge], meter: &Meter) -> Result<Self, Stop> {
        let regions: IndexSet<_, _> = part.iter().map(|edge| edge.from).collect();
        let changing = BTreeSet::from_iter(
            part.iter().flat_map(|edge| &edge.case.update).map(|update| update.0),
        );
        let is_natural = |var: Var| cycles.system.sort(var) != Sort::Integer;
        let mut forms = Vec::from_iter(
            changing.iter().filter(|&&var| is_natural(var)).map(|&var| Form::var(var, 0)),
        );
        'candidates: for form in BTreeSet::from_iter(cycles.nodes[regions[0]].constraints.iter()) {
            let bounds_a_counter = |&(var, factor): &(Var, i64)| {
                changing.contains(&var)
                    && !cycles.system.is_place(var)
                    && (factor < 0 || !is_natural(var))
            };
            if form.terms().iter().any(bounds_a_counter) {
                for &region in &regions {
                    if !cycles.nodes[region].tableau.implies(form, meter)? {
                        continue 'candidates;
                    }
                }
                forms.push(form.clone());
            }
        }
        let (arcs, effects, rates) = Default::default();
        let mut problem = Problem { regions, forms, arcs, effects, rates };
        let mut known = FxHashMap::default();
        for edge in part {
            meter.tick(6)?;
            let (effect, rates) = &*match known.entry(std::ptr::from_ref(edge.case)) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(problem.effect(cycles, edge.case, meter)?),
            };
            problem.arcs.extend(
                problem
                    .regions
                    .get_index_of(&edge.from)
                    .zip(problem.regions.get_index_of(&edge.to))
                    .map(|(from, to)| (from, to, *effect)),
            );
            let Some(states) =
                (!rates.is_empty()).then(|| cycles.states(edge, meter)).transpose()?.flatten()
            else {
                continue;
            };
            for (var, rate) in rates {
                let least = if is_natural(*var) { edge.case.least(*var).max(0) } else { 0 };
                let excess = Form::var(*var, -least - 1);
                problem.rates.extend(states.allows(&excess, meter)?.then(|| rate.clone()));
                problem.rates.extend(
                    (!is_natural(*var)
                        && states.allows(&Form::var(*var, 0).complement(), meter)?)
                    .then(|| rate.negated()),
                );
            }
        }
        problem.arcs.sort_unstable();
        problem.arcs.dedup();
        Ok(problem)
    }

    /// The effect of `case` where each variable is as low as can be, and its rate in each variable.
    fn effect(
        &mut self,
        cycles: &Cycles,
        case: &Case,
        meter: &Meter,
    ) -> Result<(usize, Vec<(Var, Form)>), Stop> {
        meter.tick(4 * self.forms.len())?;
        let (mut effect, mut rates) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (weight, form) in Var::range(self.forms.len()).zip(&self.forms) {
            if case.update.iter().all(|(var, _)| form.coefficient(*var) == 0) {
                continue;
            }
            let rise = Form::combination([(1, &form.before(&case.update)?), (-1, form)], 0)?;
            effect.push((weight, rise.constant.into()));
            for &(var, factor) in rise.terms() {
                let least = if cycles.system.sort(var) == Sort::Integer {
                    0
                } else {
                    case.least(var).max(0)
                };
                effect.push((weight, i128::from(factor) * i128::from(least)));
                rates.entry(var).or_default().push((weight, factor.into()));
            }
        }
        let rates = rates
            .into_iter()
            .map(|(var, terms)| Ok((var, Form::sum(terms, 0)?)))
            .collect::<Result<_, Stop>>()?;
        Ok((self.effects.insert_full(Form::sum(effect, 0)?).0, rates))
    }

    /// The effect of a closed walk that takes every arc.
    fn tour(&self, meter: &Meter) -> Result<Form, Stop> {
        meter.tick(6 * self.arcs.len())?;
        let mut times = vec![1i64; self.arcs.len()];
        // Each arc is reached from the first region along one tree, and leads back along another.
        for is_forward in [true, false] {
            let ends = |&(from, to, _): &Arc| if is_forward { (from, to) } else { (to, from) };
            let onward = Lists::new(
                self.regions.len(),
                self.arcs.iter().enumerate().map(|(index, arc)| (ends(arc).0, index)),
            );
            let (mut order, mut parents) = (vec![0], vec![None; self.regions.len()]);
            let mut next = 0;
            while let Some(&region) = order.get(next) {
                for &arc in &onward[region] {
                    let far = ends(&self.arcs[arc]).1;
                    if far != 0 && parents[far].is_none() {
                        parents[far] = Some(arc);
                        order.push(far);
                    }
                }
                next += 1;
            }
            let mut demand =
                Vec::from_iter((0..self.regions.len()).map(|region| onward[region].len() as i64));
            for (region, arc) in
                order.into_iter().rev().filter_map(|region| Some((region, parents[region]?)))
            {
                times[arc] += demand[region];
                demand[ends(&self.arcs[arc]).0] += demand[region];
            }
        }
        Form::combination(
            times.into_iter().zip(&self.arcs).map(|(times, arc)| (times, &self.effects[arc.2])),
            0,
        )
    }

    /// For each region the most that a path to it raises the sum, or else a cycle that raises it.
    fn longest_paths(
        &self,
        weights: &[i64],
        meter: &Meter,
    ) -> Result<Result<Vec<i64>, Form>, Stop> {
        let rise = |effect: &Form| {
            narrow(effect.terms().iter().fold(0, |sum: i128, &(var, factor)| {
                sum.saturating_add(i128::from(factor) * i128::from(weights[var.index()]))
            }))
        };
        let rises: Vec<_> = self.effects.iter().map(rise).collect::<Result<_, _>>()?;
        let count = self.regions.len();
        let onward = Lists::new(count, self.arcs.iter().map(|arc| (arc.0, arc)));
        let (mut lengths, mut parents) = (vec![0i64; count], vec![None::<&Arc>; count]);
        let (mut queue, mut is_queued, mut visits) =
            (VecDeque::from_iter(0..count), vec![true; count], 0);
        while let Some(region) = queue.pop_front() {
            meter.tick(2 + onward[region].len() / 4)?;
            is_queued[region] = false;
            for &arc in &onward[region] {
                let length = narrow(i128::from(lengths[region]) + i128::from(rises[arc.2]))?;
                if length > lengths[arc.1] {
                    (lengths[arc.1], parents[arc.1]) = (length, Some(arc));
                    queue
                        .extend((!std::mem::replace(&mut is_queued[arc.1], true)).then_some(arc.1));
                }
            }
            visits += 1;
            if visits % count == 0
                && let Some(cycle) = cycle_of(&parents)
            {
                return Ok(Err(Form::combination(
                    cycle.iter().map(|arc| (1, &self.effects[arc.2])),
                    0,
                )?));
            }
        }
        Ok(Ok(lengths))
    }
}

/// A cycle among the arcs by which each region was last reached.
fn cycle_of<'a>(parents: &[Option<&'a Arc>]) -> Option<Vec<&'a Arc>> {
    let mut walks = vec![usize::MAX; parents.len()];
    for first in 0..parents.len() {
        let mut at = Some(first);
        while let Some(region) = at.filter(|&region| walks[region] == usize::MAX) {
            walks[region] = first;
            at = parents[region].map(|arc| arc.0);
        }
        if let Some(start) = at.filter(|&region| walks[region] == first) {
            return Some(
                std::iter::successors(parents[start], |arc| {
                    parents[arc.0].filter(|_| arc.0 != start)
                })
                .collect(),
            );
        }
    }
    None
}
