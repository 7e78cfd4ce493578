//! Separates a state from the reachable ones by a form that no step raises, whatever its guard.
//!
//! These are the inequalities of the state equation, such as "no more votes than voters" where some
//! voters drop out. A hull finds them too, but among many places it blows up first.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::hulls::Hulls;
use crate::budget::{Meter, Stop};
use crate::evidence::regions::RegionGraph;
use crate::math::linear::{Form, Var};
use crate::math::tableau::Tableau;
use crate::model::counters::{Case, CounterSystem, Guard, HubId, Sort};

/// The LP is dense.
const MOST_CELLS: usize = 400_000;
const MOST_FORMS: usize = 60;

pub(super) struct Flows {
    /// A weight for each variable, and then a number for each of `hubs`, with which no start is
    /// above 0 and no step goes up. `None` if there are too many.
    weights: Option<Tableau>,
    hubs: IndexSet<HubId>,
    found: usize,
}

impl Flows {
    pub(super) fn new(graph: &RegionGraph, hulls: &mut Hulls, meter: &Meter) -> Result<Self, Stop> {
        let system = graph.system;
        let mut flows = Flows {
            weights: None,
            hubs: graph.nodes.iter().filter_map(|node| node.id).collect(),
            found: 0,
        };
        let (mut rises, mut seen) = (IndexSet::new(), FxHashSet::default());
        let all =
            hulls.everything(system.numbers().chain(system.start.places.iter().copied()), meter)?;
        for edge in graph.edges.iter().filter(|edge| seen.insert(std::ptr::from_ref(edge.case))) {
            let (case, to) = (edge.case, flows.number(system, edge.case.target));
            if let Some(from) = graph.nodes[edge.from].id {
                meter.tick(16 * case.update.len())?;
                rises.extend(self::rises(system, case, [flows.number(system, from), to])?);
                continue;
            }
            for start in hulls.within(&all, &case.guard, &case.update, meter)? {
                rises.insert(weighed(&start, to)?);
            }
        }
        let columns = system.sorts.len() + flows.hubs.len();
        if rises.len() * columns <= MOST_CELLS {
            let mut weights = Tableau::new(Var::range(columns), |_| true);
            rises.iter().try_for_each(|rise| weights.add(&rise.negated(), meter).map(drop))?;
            flows.weights = Some(weights);
        }
        Ok(flows)
    }

    fn number(&self, system: &CounterSystem, hub: HubId) -> Var {
        Var::new(system.sorts.len() + self.hubs.get_index_of(&hub).expect("it has a region"))
    }

    /// What to exclude from each region, so that the solution at hand of `states` leaves `region`.
    pub(super) fn separate(
        &mut self,
        graph: &RegionGraph,
        (region, states): (usize, &Tableau),
        meter: &Meter,
    ) -> Result<Option<Vec<(usize, Guard)>>, Stop> {
        let (system, weights) =
            (graph.system, self.weights.as_ref().filter(|_| self.found < MOST_FORMS));
        let Some((weights, hub)) = weights.zip(graph.nodes[region].id) else { return Ok(None) };
        let mut above = weighed(&states.point()?, self.number(system, hub))?;
        above.constant = -1;
        let Some(weights) = weights.with([&above], meter)? else { return Ok(None) };
        let solution = weights.point()?;
        self.found += 1;
        let exclusion = |(region, hub)| {
            let mut form = solution.restricted(|var| var.index() < system.sorts.len());
            form.constant = solution.coefficient(self.number(system, hub)) - 1;
            (region, vec![form])
        };
        let regions =
            graph.nodes.iter().enumerate().filter_map(|(region, node)| Some((region, node.id?)));
        Ok(Some(regions.map(exclusion).collect()))
    }
}

/// The value at `generator`, as a form in the weights. `number` is that of its hub state.
fn weighed(generator: &Form, number: Var) -> Result<Form, Stop> {
    let terms = generator.terms().iter().copied().chain([(number, generator.constant)]);
    Form::sum(terms.map(|(var, value)| (var, value.into())), 0)
}

/// Forms in the weights, none of which may be positive if `case` is not to raise the sum.
fn rises(system: &CounterSystem, case: &Case, [from, to]: [Var; 2]) -> Result<Vec<Form>, Stop> {
    let (mut effect, mut rates) = (vec![(from, -1), (to, 1)], BTreeMap::<_, Vec<_>>::new());
    for (weight, new) in &case.update {
        effect.push((*weight, new.constant.into()));
        for (var, factor) in new.terms().iter().copied().chain([(*weight, -1)]) {
            let least = if system.sort(var) == Sort::Integer { 0 } else { case.least(var).max(0) };
            effect.push((*weight, i128::from(factor) * i128::from(least)));
            rates.entry(var).or_default().push((*weight, factor.into()));
        }
    }
    let mut rises = vec![Form::sum(effect, 0)?];
    for (var, terms) in rates {
        let rate = Form::sum(terms, 0)?;
        rises.extend((system.sort(var) == Sort::Integer).then(|| rate.negated()));
        rises.push(rate);
    }
    Ok(rises)
}
