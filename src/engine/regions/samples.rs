//! States that are really reached, from random walks. They prove nothing, and guide the guesses.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::budget::{Meter, Stop};
use crate::math::linear::{Form, Var};
use crate::model::certificate::Regions;
use crate::model::counters::{Case, CounterSystem, HubId, Sort};

const STEPS_PER_VARIABLE: usize = 12;
/// A count from which on a sample does not tell more from less.
pub(super) const MANY: i64 = 3;

/// The occupied places, ascending, each with its count.
pub(super) type Sample = Vec<(Var, i64)>;

/// The places that are never seen to hold two, as that of a lock's owner. Whether such a place is
/// occupied is as telling as a shared variable. With small crowds, far too many would look so.
pub(super) fn singular_places(system: &CounterSystem, meter: &Meter) -> Result<Vec<Var>, Stop> {
    let mut walker = Walker::new(system);
    (0..48).try_for_each(|_| walker.walk(16, &mut |_, _| {}, meter))?;
    Ok(Var::range(system.sorts.len())
        .filter(|&var| system.is_place(var) && walker.most[var.index()] < 2)
        .collect())
}

/// For each region of `proof`, some states with its hub state and its outcomes.
pub(super) fn of_regions(
    system: &CounterSystem,
    proof: &Regions,
    meter: &Meter,
) -> Result<Vec<Vec<Sample>>, Stop> {
    let (mut walker, mut found) = (Walker::new(system), FxHashMap::<_, BTreeSet<_>>::default());
    let mut note = |hub: HubId, values: &[i64]| {
        let tests = proof.hubs.get(hub.index()).into_iter().flat_map(|hub| &hub.tests);
        let outcomes = Vec::from_iter(tests.map(|test| value(test, values) >= 0));
        let counts = Var::range(values.len())
            .zip(values)
            .filter(|&(var, &count)| count > 0 && system.is_place(var));
        found
            .entry((hub.0, outcomes))
            .or_default()
            .insert(Sample::from_iter(counts.map(|(var, &count)| (var, count.min(MANY)))));
    };
    (0..240).try_for_each(|walk| walker.walk(2 + walk % 8, &mut note, meter))?;
    let samples =
        proof.regions.iter().map(|region| found.get(&(region.hub, region.outcomes.clone())));
    Ok(samples.map(|samples| samples.into_iter().flatten().cloned().collect()).collect())
}

struct Walker<'a> {
    system: &'a CounterSystem,
    random: fastrand::Rng,
    /// For each variable, the most that it has been seen to hold.
    most: Vec<i64>,
}

impl<'a> Walker<'a> {
    fn new(system: &'a CounterSystem) -> Self {
        Walker { system, random: fastrand::Rng::with_seed(1), most: vec![0; system.sorts.len()] }
    }

    /// With about half of `crowd` contributors.
    fn walk(
        &mut self,
        crowd: i64,
        visit: &mut dyn FnMut(HubId, &[i64]),
        meter: &Meter,
    ) -> Result<(), Stop> {
        let Some(Some((mut hub, mut values))) =
            meter.capped(100_000, || self.start(crowd, meter))?
        else {
            return Ok(());
        };
        let Walker { system, random, most } = self;
        // Each walk has its own likes, so that in some the crowd piles up and in some nobody leaves.
        let likes = Vec::from_iter(values.iter().map(|_| 1u64 << (3 * random.u32(..3))));
        let mut last: Option<&Case> = None;
        for _ in 0..STEPS_PER_VARIABLE * values.len().min(100) {
            visit(hub, &values);
            most.iter_mut().zip(&values).for_each(|(most, &value)| *most = value.max(*most));
            let Some(cases) = system.hubs.get(hub.index()).map(|hub| &hub.cases) else { break };
            meter.tick(8 + (cases.len() + values.len()) / 3)?;
            let (mut chosen, mut total) = (None, 0);
            for case in
                cases.iter().filter(|case| case.guard.iter().all(|form| value(form, &values) >= 0))
            {
                let filled = case.update.iter().filter(|(var, new)| {
                    system.is_place(*var) && value(new, &values) > values[var.index()]
                });
                let is_news = filled.clone().any(|(var, new)| {
                    value(new, &values) > most[var.index()] && most[var.index()] < 2
                });
                let follows =
                    last.is_some_and(|last| last.mover == case.mover && last.span == case.span);
                let liking = filled.map(|(var, _)| likes[var.index()]).max().unwrap_or(8);
                let weight = if is_news { 10_000 } else { liking << (2 * u32::from(follows)) };
                total += weight;
                chosen = if random.u64(..total) < weight { Some(case) } else { chosen };
            }
            let Some(case) = chosen else { break };
            (hub, values, last) = (case.target, after(case, &values), chosen);
        }
        Ok(())
    }

    fn start(&mut self, crowd: i64, meter: &Meter) -> Result<Option<(HubId, Vec<i64>)>, Stop> {
        let Walker { system, random, .. } = self;
        let Some(case) = random.choice(&system.start.cases) else { return Ok(None) };
        let Some(mut starts) = system.tableau(&system.start.places).with(&case.guard, meter)?
        else {
            return Ok(None);
        };
        let mut least = vec![0; system.sorts.len()];
        for _ in 0..random.i64(crowd / 4..=crowd) {
            random
                .choice(&system.start.places)
                .into_iter()
                .for_each(|place| least[place.index()] += 1);
        }
        let numbers = system.numbers().filter(|&var| system.sort(var) != Sort::Integer);
        let vars: Vec<_> = system.start.places.iter().copied().chain(numbers).collect();
        for &var in &vars {
            let least =
                if system.is_place(var) { least[var.index()] } else { random.i64(0..=crowd / 3) };
            starts = starts.with([&Form::var(var, -least)], meter)?.unwrap_or(starts);
        }
        let axes = Vec::from_iter(vars.iter().map(|&var| Form::var(var, 0)));
        let Some(point) = starts.next_point(&axes, None, meter)? else { return Ok(None) };
        let mut values = vec![0; system.sorts.len()];
        vars.into_iter().zip(point).for_each(|(var, value)| values[var.index()] = value);
        Ok(Some((case.target, after(case, &values))))
    }
}

fn value(form: &Form, values: &[i64]) -> i64 {
    let terms =
        form.terms().iter().map(|&(var, factor)| factor.saturating_mul(values[var.index()]));
    terms.fold(form.constant, i64::saturating_add)
}

fn after(case: &Case, values: &[i64]) -> Vec<i64> {
    let mut after = values.to_vec();
    case.update.iter().for_each(|(var, new)| after[var.index()] = value(new, values));
    after
}
