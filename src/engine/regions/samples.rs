//! States that are really reached. They prove nothing, and guide the guesses.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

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

/// For each region, states with its hub state and its outcomes: those of a few random walks, and
/// as many as there has been time for of all states of the smallest crowds.
pub(super) struct Samples {
    tests: Vec<Vec<Form>>,
    /// The hub states and outcomes, the position among those of each region, and their samples.
    keys: IndexSet<(u32, Vec<bool>), FxBuildHasher>,
    regions: Vec<usize>,
    found: Vec<IndexSet<Sample, FxBuildHasher>>,
    /// The search, which has expanded the states before `next`.
    states: IndexSet<(HubId, Vec<i64>), FxBuildHasher>,
    next: usize,
    /// For each case of the start, the last values that the search has begun with.
    starts: Vec<Option<Vec<i64>>>,
    /// The total of the last of those. The search stops where a counter is far beyond it.
    total: i64,
}

impl Samples {
    pub(super) fn new(
        system: &CounterSystem,
        proof: &Regions,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let mut keys = IndexSet::default();
        let regions = proof
            .regions
            .iter()
            .map(|region| keys.insert_full((region.hub, region.outcomes.clone())).0)
            .collect();
        let (found, starts) =
            (vec![IndexSet::default(); keys.len()], vec![None; system.start.cases.len()]);
        let tests = proof.hubs.iter().map(|hub| hub.tests.clone()).collect();
        let mut samples = Samples {
            tests,
            keys,
            regions,
            found,
            states: IndexSet::default(),
            next: 0,
            starts,
            total: 0,
        };
        let mut walker = Walker::new(system);
        (0..16).try_for_each(|walk| {
            walker.walk(4 + walk % 8, &mut |hub, values| samples.note(system, hub, values), meter)
        })?;
        Ok(samples)
    }

    pub(super) fn of(&self, region: usize) -> impl Iterator<Item = &Sample> {
        self.regions.get(region).into_iter().flat_map(|&key| &self.found[key])
    }

    fn note(&mut self, system: &CounterSystem, hub: HubId, values: &[i64]) {
        let outcomes =
            self.tests.get(hub.index()).into_iter().flatten().map(|test| value(test, values) >= 0);
        if let Some(key) = self.keys.get_index_of(&(hub.0, outcomes.collect())) {
            let counts = Var::range(values.len())
                .zip(values)
                .filter(|&(var, &count)| count > 0 && system.is_place(var));
            self.found[key].insert(counts.map(|(var, &count)| (var, count.min(MANY))).collect());
        }
    }

    /// Goes on with the search for about `ticks`.
    pub(super) fn search(
        &mut self,
        system: &CounterSystem,
        ticks: u64,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let end = meter.ticks().saturating_add(ticks);
        while meter.ticks() < end {
            let Some((hub, values)) = self.states.get_index(self.next).cloned() else {
                if meter.capped(ticks, || self.begin(system, meter))? == Some(true) {
                    continue;
                }
                break;
            };
            let cases = system.hubs.get(hub.index()).into_iter().flat_map(|hub| &hub.cases);
            meter.tick(20 + cases.clone().count() / 3)?;
            self.note(system, hub, &values);
            for case in cases.filter(|case| case.guard.iter().all(|form| value(form, &values) >= 0))
            {
                meter.tick(6 + values.len() / 6)?;
                let values = after(case, &values);
                if values.iter().all(|value| value.unsigned_abs() <= self.total.unsigned_abs() + 2)
                {
                    self.states.insert((case.target, values));
                }
            }
            self.next += 1;
        }
        Ok(())
    }

    /// Begins with the least start that is left, if any is.
    fn begin(&mut self, system: &CounterSystem, meter: &Meter) -> Result<bool, Stop> {
        let vars = start_vars(system);
        let axes = Vec::from_iter(
            [Form::total(vars.iter().copied(), 0)]
                .into_iter()
                .chain(vars.iter().map(|&var| Form::var(var, 0))),
        );
        let mut points = Vec::new();
        for (index, (case, last)) in system.start.cases.iter().zip(&self.starts).enumerate() {
            let Some(starts) = system.tableau(&system.start.places).with(&case.guard, meter)?
            else {
                continue;
            };
            points.extend(
                starts.next_point(&axes, last.as_deref(), meter)?.map(|point| (point, index)),
            );
        }
        let Some((point, index)) = points.into_iter().min() else { return Ok(false) };
        self.states.insert(started(
            system,
            &system.start.cases[index],
            vars.into_iter().zip(point[1..].iter().copied()),
        ));
        (self.total, self.starts[index]) = (point[0], Some(point));
        Ok(true)
    }
}

/// The variables whose first values are to be chosen.
fn start_vars(system: &CounterSystem) -> Vec<Var> {
    let is_constrained = |&var: &Var| {
        let mut forms = system.start.cases.iter().flat_map(|case| &case.guard);
        system.sort(var) == Sort::Constant
            || (system.sort(var) == Sort::Natural && forms.any(|form| form.coefficient(var) != 0))
    };
    system.start.places.iter().copied().chain(system.numbers().filter(is_constrained)).collect()
}

fn started(
    system: &CounterSystem,
    case: &Case,
    chosen: impl Iterator<Item = (Var, i64)>,
) -> (HubId, Vec<i64>) {
    let mut values = vec![0; system.sorts.len()];
    chosen.for_each(|(var, value)| values[var.index()] = value);
    (case.target, after(case, &values))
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
        let vars = start_vars(system);
        for &var in &vars {
            let least =
                if system.is_place(var) { least[var.index()] } else { random.i64(0..=crowd / 3) };
            starts = starts.with([&Form::var(var, -least)], meter)?.unwrap_or(starts);
        }
        let axes = Vec::from_iter(vars.iter().map(|&var| Form::var(var, 0)));
        let Some(point) = starts.next_point(&axes, None, meter)? else { return Ok(None) };
        Ok(Some(started(system, case, vars.into_iter().zip(point))))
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
