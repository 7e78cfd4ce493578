//! Refutes markings by the state equation, and remembers why.
//!
//! A marking `m` can be covered only if `m0 + C x ≥ m` has a solution `x ≥ 0`, where `C` holds the
//! effects of the rules, and of one member on each route of a transfer. ICover (Geffroy, Leroux and Sutre) asks a solver that for every marking.
//! Here each refutation yields a weighted sum that no rule raises, and these invariants refute most
//! later markings with no solver. The solver's time is rationed by how often it helps.

use rustc_hash::FxHashSet;

use super::proof::Invariant;
use super::relaxation::Relaxation;
use crate::budget::{Meter, Stop};
use crate::math::graph::Lists;
use crate::math::lp::{Column, Constraint, Feasibility, Relation, Simplex};
use crate::model::net::{Control, Net};
use crate::model::{Count, Marking, Place};

/// The ticks that the solver may spend in vain before the search has earned it any.
const ADVANCE: i64 = 400_000;
/// The ticks in vain that a refutation earns the solver, as a multiple of its own cost.
const REWARD: i64 = 8;

/// There is a constraint for each place, and after those one for each control state.
pub(super) struct StateEquation<'a> {
    net: &'a Net,
    simplex: Simplex,
    /// Whether a constraint's place can fall short at all.
    scarce: Vec<bool>,
    invariants: Vec<Invariant>,
    /// For each constraint, the invariants that weigh it.
    weights: Vec<Vec<(u32, u64)>>,
    /// For each invariant, its sum at the start, and room for its sum in another state.
    sums: Vec<(u128, u128)>,
    /// The ticks that the solver may still spend in vain, and the time of the last reckoning.
    credit: i64,
    reckoned: u64,
    born: u64,
}

fn terms(
    net: &Net,
    control: Control,
    marking: &Marking,
) -> impl Iterator<Item = (Constraint, Count)> + Clone {
    let members = marking.entries().iter().map(|&(place, count)| (Constraint(place.0), count));
    members.chain([(Constraint::new(net.places.len() + control.index()), 1)])
}

impl<'a> StateEquation<'a> {
    pub(super) fn new(net: &'a Net, relaxation: &Relaxation, meter: &Meter) -> Result<Self, Stop> {
        let rows = net.places.len() + net.controls.len();
        let row = |control: Control| Constraint::new(net.places.len() + control.index());
        let mut columns = Vec::new();
        for rule in relaxation.rules.iter().map(|rule| &net.rules[rule.index()]) {
            meter.tick(6 + rule.take.entries().len() + rule.give.entries().len())?;
            let mut column: Column =
                rule.effect().map(|(place, change)| (Constraint(place.0), change)).collect();
            if rule.from != rule.to {
                column.extend([(row(rule.from), -1), (row(rule.to), 1)]);
            }
            columns.push(column);
            for effect in rule.route_effects() {
                meter.tick(4 + effect.len())?;
                columns.push(effect.iter().map(|&(place, by)| (Constraint(place.0), by)).collect());
            }
        }
        let scarce = scarce(net, rows, &columns, meter)?;
        let mut seen = FxHashSet::default();
        meter.tick(4 * columns.len())?;
        columns.retain_mut(|column| {
            column.retain(|entry| scarce[entry.0.index()]);
            column.iter().any(|entry| entry.1 > 0) && seen.insert(column.clone())
        });
        Ok(StateEquation {
            net,
            simplex: Simplex::new(vec![Relation::AtLeast; rows], &columns, meter)?,
            scarce,
            invariants: Vec::new(),
            weights: vec![Vec::new(); rows],
            sums: Vec::new(),
            credit: ADVANCE,
            reckoned: meter.ticks(),
            born: meter.ticks(),
        })
    }

    pub(super) fn pivots(&self) -> u64 {
        self.simplex.pivots()
    }

    pub(super) fn invariants(&self) -> &[Invariant] {
        &self.invariants
    }

    /// Whether an invariant that is already known shows that the state cannot be covered.
    pub(super) fn excludes(
        &mut self,
        control: Control,
        marking: &Marking,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let (mut excluded, mut work) = (false, 0);
        let terms = terms(self.net, control, marking);
        for (row, count) in terms.clone() {
            work += self.weights[row.index()].len();
            for &(invariant, weight) in &self.weights[row.index()] {
                let (start, sum) = &mut self.sums[invariant as usize];
                *sum += u128::from(weight) * u128::from(count);
                excluded |= sum > start;
            }
        }
        for &(invariant, _) in terms.flat_map(|(row, _)| &self.weights[row.index()]) {
            self.sums[invariant as usize].1 = 0;
        }
        meter.tick(1 + work / 8)?;
        Ok(excluded)
    }

    /// Whether the solver, if it has time, finds a new invariant that excludes the state.
    pub(super) fn refutes(
        &mut self,
        control: Control,
        marking: &Marking,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let began = meter.ticks();
        self.credit += (began - self.reckoned) as i64;
        self.reckoned = began;
        if self.credit < 0 {
            return Ok(false);
        }
        let net = self.net;
        let start = terms(net, net.initial_control, &net.initial_most);
        let wanted = terms(net, control, marking).map(|(row, count)| (row, i64::from(count)));
        let bounds = wanted.chain(start.clone().map(|(row, count)| (row, -i64::from(count))));
        let bounds: Vec<_> = bounds.filter(|bound| self.scarce[bound.0.index()]).collect();
        let cap = ADVANCE as u64 + began - self.born;
        let answer = meter.capped(cap, || self.simplex.solve(&bounds, meter))?;
        self.reckoned = meter.ticks();
        let cost = (self.reckoned - began) as i64;
        let weights: Option<Vec<(Constraint, u64)>> = match answer {
            Some(Feasibility::Infeasible(proof)) => proof
                .into_iter()
                .map(|(row, weight)| Some((row, weight.try_into().ok()?)))
                .collect(),
            _ => None,
        };
        let Some(weights) = weights else {
            self.credit -= cost;
            return Ok(false);
        };
        self.credit += REWARD * cost;
        self.learn(&weights);
        Ok(true)
    }

    fn learn(&mut self, weights: &[(Constraint, u64)]) {
        let (net, mut invariant, mut start) = (self.net, Invariant::default(), 0);
        for &(row, weight) in weights {
            self.weights[row.index()].push((self.invariants.len() as u32, weight));
            let count = match row.index().checked_sub(net.places.len()).map(Control::new) {
                Some(control) => {
                    invariant.controls.push((control, weight));
                    Count::from(control == net.initial_control)
                }
                None => {
                    invariant.places.push((Place(row.0), weight));
                    net.initial_most.get(Place(row.0))
                }
            };
            start += u128::from(weight) * u128::from(count);
        }
        self.sums.push((start, 0));
        self.invariants.push(invariant);
    }
}

/// The rows that an invariant can weigh: all but the open places, and those that a column fills at
/// the cost of such rows alone.
fn scarce(net: &Net, rows: usize, columns: &[Column], meter: &Meter) -> Result<Vec<bool>, Stop> {
    let costs = |index: usize| {
        columns[index].iter().filter(|entry| entry.1 < 0).map(move |entry| (entry.0.index(), index))
    };
    let payers = Lists::new(rows, (0..columns.len()).flat_map(costs));
    let mut unpaid: Vec<_> = (0..columns.len()).map(|index| costs(index).count()).collect();
    let rows_of = |index: usize| columns[index].iter().map(|entry| entry.0.index());
    let free = (0..columns.len()).filter(|&index| unpaid[index] == 0).flat_map(rows_of);
    let mut plentiful: Vec<_> = net.open_places().map(Place::index).chain(free).collect();
    let mut scarce = vec![true; rows];
    while let Some(row) = plentiful.pop() {
        if std::mem::take(&mut scarce[row]) {
            meter.tick(1 + payers[row].len())?;
            for &index in &payers[row] {
                unpaid[index] -= 1;
                plentiful.extend(rows_of(index).take_while(|_| unpaid[index] == 0));
            }
        }
    }
    Ok(scarce)
}
