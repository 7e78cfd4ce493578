//! A `.spec` net as a counter system, for proofs by regions.

use super::counters::{Case, CounterSystem, Guard, Hub, HubId, Sort};
use super::net::{Net, NetKind};
use super::program::Fairness;
use super::{Count, Marking, OMEGA, Place};
use crate::budget::{Meter, Stop};
use crate::math::linear::{Form, Var};

impl Net {
    /// It has one hub state. Its variables are the start of each open place, then that of each
    /// ranged one, and then the places. `sizes` fix the first of these. `None` for a `.tts` system.
    pub(crate) fn counter_system(
        &self,
        sizes: Option<&[u64]>,
        meter: &Meter,
    ) -> Result<Option<CounterSystem>, Stop> {
        if self.kind != NetKind::Spec {
            return Ok(None);
        }
        let chosen: Vec<_> = self.open_places().chain(self.ranged_places()).collect();
        let var = |place: Place| Var::new(chosen.len() + place.index());
        let at_least = |var, least: Count| Form::var(var, -i64::from(least));
        let at_most = |var, most: Count| Form::var(var, -i64::from(most)).negated();
        let bounds = |least: &Marking, ceiling: &[(Place, Count)]| -> Guard {
            let lower = least.entries().iter().map(|&(place, least)| at_least(var(place), least));
            lower.chain(ceiling.iter().map(|&(place, most)| at_most(var(place), most))).collect()
        };

        let fixed = |place| Form::constant(self.initial_least.get(place).into());
        let update = Place::range(self.places.len()).map(|place| (var(place), fixed(place)));
        let mut start = Case { update: update.collect(), ..Case::default() };
        for (first, &place) in Var::range(chosen.len()).zip(&chosen) {
            let (least, most) = (self.initial_least.get(place), self.initial_most.get(place));
            start.guard.push(at_least(first, least));
            start.guard.extend((most != OMEGA).then(|| at_most(first, most)));
            if let Some(&size) = sizes.and_then(|sizes| sizes.get(first.index())) {
                let excess = Form::sum([(first, 1)], -i128::from(size))?;
                start.guard.extend([excess.negated(), excess]);
            }
            start.update[place.index()].1 = Form::var(first, 0);
        }

        let mut hub =
            Hub { places: Place::range(self.places.len()).map(var).collect(), ..Hub::default() };
        for rule in &self.rules {
            meter.tick(32 + 16 * (rule.take.entries().len() + rule.transfers().len()))?;
            let mut guard = bounds(&rule.take, rule.ceiling());
            let mut update = Vec::new();
            for (place, (terms, constant)) in rule.equations() {
                let terms = terms.into_iter().map(|(source, factor)| (var(source), factor.into()));
                let value = Form::sum(terms, constant)?;
                guard.extend(rule.debt().iter().any(|owed| owed.0 == place).then(|| value.clone()));
                update.push((var(place), value));
            }
            hub.comparisons
                .extend(bounds(&Marking::default(), rule.ceiling()).iter().map(Form::as_test));
            hub.cases.push(Case {
                guard,
                target: HubId(0),
                update,
                span: rule.span,
                ..Case::default()
            });
        }
        for (index, (_, least)) in self.targets.iter().enumerate() {
            meter.tick(16 + 8 * least.entries().len())?;
            hub.bad.push(bounds(least, self.ceiling(index)));
        }
        hub.observations = hub.bad.iter().flatten().map(Form::as_test).collect();
        let mut sorts = vec![Sort::Constant; chosen.len()];
        sorts.resize(chosen.len() + self.places.len(), Sort::Place(Fairness::None));
        let start = Hub { cases: vec![start], ..Hub::default() };
        Ok(Some(CounterSystem { sorts, hubs: vec![hub.tidied()], start }))
    }
}
