//! Checks a [`Basis`]: that the states it excludes hold the targets, and that no run enters them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::certificate::Basis;
use crate::model::net::{Control, Net, NetKind, Rule};
use crate::model::{Count, Marking, OMEGA, Place};

/// What a state is made of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Control(Control),
    Place(Place),
}

fn parts(control: Control, marking: &Marking) -> impl Iterator<Item = (Part, Count)> {
    let places = marking.entries().iter().map(|&(place, count)| (Part::Place(place), count));
    places.chain([(Part::Control(control), 1)])
}

pub(super) fn check(
    net: &Net,
    sizes: Option<&[u64]>,
    basis: &Basis,
    meter: &Meter,
) -> Result<(), Doubt> {
    let start = net.start(sizes).ok_or_else(|| wrong!("there are too many contributors"))?;
    let excluded = Excluded::new(net, &start, basis, meter)?;
    let show = |control: Control, marking: &Marking| match net.kind {
        NetKind::Threads => {
            format!("`{}` in shared state {}", net.sum(marking), net.controls[control.index()])
        }
        NetKind::Spec => format!("`{}`", net.sum(marking)),
    };
    require!(!excluded.holds(net.initial_control, &start, meter)?, "it excludes the start");
    for (control, target) in &net.targets {
        require!(
            excluded.holds(*control, target, meter)?,
            "it does not exclude the target {}",
            show(*control, target)
        );
    }

    // Before a rule that keeps the control state and adds nothing that a marking asks for, that
    // marking was covered already. So each rule is filed under what it adds to.
    let mut adding: FxHashMap<(Control, Part), Vec<&Rule>> = FxHashMap::default();
    for rule in net.rules.iter().filter(|rule| !excluded.is_dead(rule.from, &rule.take)) {
        let op = || net.step(rule).op;
        require!(!excluded.is_dead(rule.to, &rule.give), "`{}` reaches something dead", op());
        let mut effect: Vec<_> =
            rule.effect().map(|(place, by)| (Part::Place(place), by)).collect();
        if rule.from != rule.to {
            effect.extend([(Part::Control(rule.from), -1), (Part::Control(rule.to), 1)]);
        }
        for (invariant, change) in excluded.sums(effect.iter().copied(), meter)? {
            require!(change <= 0, "`{}` raises the sum of invariant {invariant}", op());
        }
        for transfer in rule.transfers() {
            let is_dead = |marking: &Marking| excluded.is_dead(rule.to, marking);
            let revives =
                !is_dead(&Marking::single(transfer.source)) && transfer.options.iter().any(is_dead);
            require!(!revives, "`{}` reaches something dead", op());
        }
        for effect in rule.route_effects() {
            let effect = effect.into_iter().map(|(place, by)| (Part::Place(place), by));
            for (invariant, change) in excluded.sums(effect, meter)? {
                require!(change <= 0, "`{}` raises the sum of invariant {invariant}", op());
            }
        }
        let entered = (rule.from != rule.to).then_some(Part::Control(rule.to));
        for part in rule.gains().map(Part::Place).chain(entered).collect::<FxHashSet<_>>() {
            adding.entry((rule.to, part)).or_default().push(rule);
        }
    }
    for (control, marking) in &excluded.markings {
        for rule in
            parts(*control, marking).filter_map(|(part, _)| adding.get(&(*control, part))).flatten()
        {
            let confirm = |before: &Marking| {
                require!(
                    excluded.holds(rule.from, before, meter)?,
                    "`{}` leads to {} from a state that is not excluded",
                    net.step(rule).op,
                    show(*control, marking)
                );
                Ok(())
            };
            if rule.extension.is_some() {
                rule.predecessors(marking, meter)?.iter().try_for_each(|p| confirm(&p.marking))?;
                continue;
            }
            let mut before = marking.clone();
            before
                .regress(&rule.take, &rule.give, 1)
                .map_err(|_| wrong!("a count is too large"))?;
            confirm(&before)?;
        }
    }
    Ok(())
}

/// The certificate, with its names resolved.
#[derive(Default)]
struct Excluded {
    dead: FxHashSet<Part>,
    /// For each part, the invariants that weigh it.
    weights: FxHashMap<Part, Vec<(usize, u64)>>,
    /// The sum of each invariant at the start, where it is not 0.
    bounds: FxHashMap<usize, i128>,
    markings: Vec<(Control, Marking)>,
    /// The positions of the markings, each under its control state and one of its parts.
    filed: FxHashMap<(Control, Part), Vec<usize>>,
}

impl Excluded {
    fn new(net: &Net, start: &Marking, basis: &Basis, meter: &Meter) -> Result<Self, Doubt> {
        let controls: FxHashMap<_, _> =
            net.controls.iter().zip(Control::range(net.controls.len())).collect();
        let places: FxHashMap<_, _> =
            net.places.iter().zip(Place::range(net.places.len())).collect();
        let control = |name: &String| {
            meter.tick(2)?;
            controls.get(name).copied().ok_or_else(|| wrong!("there is no shared state `{name}`"))
        };
        let place = |name: &String| {
            meter.tick(2)?;
            places.get(name).copied().ok_or_else(|| wrong!("there is no place `{name}`"))
        };
        let mut excluded = Excluded::default();
        for name in &basis.dead_shared {
            excluded.dead.insert(Part::Control(control(name)?));
        }
        for name in &basis.dead_places {
            excluded.dead.insert(Part::Place(place(name)?));
        }
        for (index, invariant) in basis.invariants.iter().enumerate() {
            let mut weigh =
                |part, weight| excluded.weights.entry(part).or_default().push((index, weight));
            for (name, &weight) in &invariant.shared {
                weigh(Part::Control(control(name)?), weight);
            }
            for (name, &weight) in &invariant.places {
                let place = place(name)?;
                require!(
                    start.get(place) != OMEGA,
                    "invariant {index} weighs `{name}`, which starts with any number"
                );
                weigh(Part::Place(place), weight);
            }
        }
        excluded.bounds = excluded.sums(parts(net.initial_control, start), meter)?;
        for state in &basis.markings {
            require!(state.places.values().all(|&count| count != OMEGA), "a count is too large");
            let entries = state.places.iter().map(|(name, &count)| Ok((place(name)?, count)));
            let (control, marking) =
                (control(&state.shared)?, entries.collect::<Result<_, Doubt>>()?);
            let load = |key: &_| excluded.filed.get(key).map_or(0, Vec::len);
            let keys = Marking::places(&marking).map(|place| (control, Part::Place(place)));
            let key = keys.min_by_key(load).unwrap_or((control, Part::Control(control)));
            excluded.filed.entry(key).or_default().push(excluded.markings.len());
            excluded.markings.push((control, marking));
        }
        Ok(excluded)
    }

    /// The sum of each invariant over `terms`. It cannot overflow: a weight has 64 bits, a count 32,
    /// and no file holds 2^30 places.
    fn sums(
        &self,
        terms: impl Iterator<Item = (Part, impl Into<i128> + Copy)>,
        meter: &Meter,
    ) -> Result<FxHashMap<usize, i128>, Doubt> {
        let mut sums = FxHashMap::default();
        for (part, count) in terms {
            let weights = self.weights.get(&part).map_or(&[][..], Vec::as_slice);
            meter.tick(1 + weights.len())?;
            for &(invariant, weight) in weights {
                *sums.entry(invariant).or_default() += i128::from(weight) * count.into();
            }
        }
        Ok(sums)
    }

    fn is_dead(&self, control: Control, marking: &Marking) -> bool {
        parts(control, marking).any(|(part, _)| self.dead.contains(&part))
    }

    fn holds(&self, control: Control, marking: &Marking, meter: &Meter) -> Result<bool, Doubt> {
        for filed in
            parts(control, marking).filter_map(|(part, _)| self.filed.get(&(control, part)))
        {
            meter.tick(1 + filed.len() / 2)?;
            if filed.iter().any(|&index| marking.covers(&self.markings[index].1)) {
                return Ok(true);
            }
        }
        let exceeds =
            |(invariant, sum): (&usize, &i128)| sum > self.bounds.get(invariant).unwrap_or(&0);
        Ok(self.is_dead(control, marking)
            || self.sums(parts(control, marking), meter)?.iter().any(exceeds))
    }
}
