//! The dual simplex method (Lemke), minimising the sum of the variables.
//!
//! With that objective the basis of slacks is dual feasible, and every basis stays so when the
//! bounds change. So there is no first phase, and a series of questions on one matrix costs a few
//! pivots each. Unlike the textbook version, this one keeps the inverse of the basis as sparse rows
//! of integers, each scaled on its own, and so needs neither fractions nor tolerances. The equation
//! that cannot be repaired is itself the proof of infeasibility. Rows leave by steepest edge, and
//! by Bland's rule while the objective stalls.

use num_bigint::BigInt;
use num_integer::Integer;

use super::combination::Combination;
use super::int::Int;
use super::{Column, Constraint, Feasibility, Relation};
use crate::budget::{Meter, Stop};
use crate::math::graph::Lists;

/// Pivots without progress, beyond one for each constraint, before Bland's rule takes over.
const PATIENCE: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Variable {
    Slack(Constraint),
    Column(u32),
}

/// A matrix, and the basis that the last question left. A stop leaves it fit for the next.
pub(crate) struct Simplex {
    relations: Vec<Relation>,
    /// The negated matrix, both ways round.
    by_column: Lists<(Constraint, i64)>,
    by_constraint: Lists<(u32, i64)>,
    bounds: Vec<(Constraint, i64)>,
    /// One for each constraint, and last the objective, whose own weight is its scale.
    equations: Vec<Combination>,
    basis: Vec<Variable>,
    /// For each constraint, at least the equations that give it a weight.
    users: Vec<Vec<u32>>,
    /// At least the equations whose basic variable is out of bounds.
    suspects: Vec<u32>,
    is_suspect: Vec<bool>,
    per_column: Sums,
    per_equation: Sums,
    pivots: u64,
}

impl Simplex {
    pub(crate) fn new(
        relations: Vec<Relation>,
        columns: &[Column],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let rows = relations.len();
        let size = rows + columns.len() + columns.iter().map(Vec::len).sum::<usize>();
        meter.reserve(64 * size)?;
        meter.tick(size)?;
        let entries = columns.iter().enumerate().flat_map(|(index, column)| {
            column.iter().map(move |&(row, coefficient)| (index, row, -coefficient))
        });
        Ok(Simplex {
            relations,
            by_column: Lists::new(columns.len(), entries.clone().map(|(j, i, a)| (j, (i, a)))),
            by_constraint: Lists::new(rows, entries.map(|(j, i, a)| (i.index(), (j as u32, a)))),
            bounds: Vec::new(),
            equations: Constraint::range(rows + 1).map(Combination::single).collect(),
            basis: Constraint::range(rows).map(Variable::Slack).collect(),
            users: (0..rows as u32).map(|row| vec![row]).collect(),
            suspects: Vec::new(),
            is_suspect: vec![false; rows],
            per_column: Sums::new(columns.len()),
            per_equation: Sums::new(rows + 1),
            pivots: 0,
        })
    }

    pub(crate) fn pivots(&self) -> u64 {
        self.pivots
    }

    /// Decides the constraints for these bounds. Bounds on one constraint add up, and a constraint
    /// with none has the bound 0.
    pub(crate) fn solve(
        &mut self,
        bounds: &[(Constraint, i64)],
        meter: &Meter,
    ) -> Result<Feasibility, Stop> {
        let mut work = self.set_bounds(bounds);
        let mut stalled = 0;
        loop {
            meter.tick(1 + work + self.suspects.len() / 4)?;
            let cautious = stalled > PATIENCE + self.basis.len();
            let Some(row) = self.leaving(cautious) else { return Ok(Feasibility::Feasible) };
            let mut equation = self.equations[row].clone();
            if !equation.value.is_negative() {
                equation.negate();
            }
            work = 0;
            let Some(entering) = self.entering(&equation, cautious, &mut work) else {
                let weights = equation.weights.iter().map(|(row, weight)| (*row, weight.to_big()));
                meter.tick(work + 2 * weights.len())?;
                return Ok(Feasibility::Infeasible(weights.collect()));
            };
            stalled = if entering.cost.is_zero() { stalled + 1 } else { 0 };
            self.pivot(row, equation, &entering, meter)?;
        }
    }

    /// After [`Feasibility::Feasible`], a solution of least sum: a numerator for each column, and
    /// their least common denominator.
    pub(crate) fn solution(&self, meter: &Meter) -> Result<(Vec<BigInt>, BigInt), Stop> {
        let mut fractions = Vec::new();
        let mut common = BigInt::from(1);
        for (equation, &variable) in self.equations.iter().zip(&self.basis) {
            meter.tick(8 + common.bits() as usize / 4)?;
            let Variable::Column(column) = variable else { continue };
            let entries = self.by_column[column as usize].iter();
            let scale = entries.fold(Int::ZERO, |sum, &(row, entry)| {
                sum.plus_product(equation.weight(row).unwrap_or(&Int::ZERO), &Int::Small(entry))
            });
            let divisor = scale.gcd(&equation.value);
            let denominator = scale.over(&divisor).to_big();
            common = common.lcm(&denominator);
            fractions.push((column, equation.value.over(&divisor).to_big(), denominator));
        }
        let mut numerators = vec![BigInt::ZERO; self.by_column.keys()];
        for (column, numerator, denominator) in fractions {
            numerators[column as usize] = numerator * (&common / denominator);
        }
        Ok((numerators, common))
    }

    /// Returns the work done.
    fn set_bounds(&mut self, bounds: &[(Constraint, i64)]) -> usize {
        let old = std::mem::replace(&mut self.bounds, bounds.to_vec());
        let mut changes = old;
        changes.extend(bounds.iter().map(|&(row, bound)| (row, -bound)));
        changes.sort_unstable();
        let mut work = changes.len();
        for same in changes.chunk_by(|a, b| a.0 == b.0) {
            let fall: i64 = same.iter().map(|entry| entry.1).sum();
            if fall != 0 {
                work += self.gather(same[0].0, fall);
            }
        }
        for (row, rise) in self.per_equation.take() {
            let value = &mut self.equations[row as usize].value;
            *value = value.plus_product(&rise, &Int::ONE);
            self.suspect(row);
        }
        work
    }

    /// Adds `factor` times each equation's weight on `constraint` to its sum. Returns the work.
    fn gather(&mut self, constraint: Constraint, factor: i64) -> usize {
        let users = &mut self.users[constraint.index()];
        let work = users.len();
        users.sort_unstable();
        users.dedup();
        users.retain(|&row| {
            let weight = self.equations[row as usize].weight(constraint);
            weight.inspect(|weight| self.per_equation.add(row, weight, factor)).is_some()
        });
        2 * work
    }

    fn suspect(&mut self, row: u32) {
        if self.is_suspect.get(row as usize) == Some(&false) {
            self.is_suspect[row as usize] = true;
            self.suspects.push(row);
        }
    }

    fn is_fixed(relations: &[Relation], variable: Variable) -> bool {
        matches!(variable, Variable::Slack(row) if relations[row.index()] == Relation::Exactly)
    }

    /// An equation whose basic variable is out of bounds.
    fn leaving(&mut self, cautious: bool) -> Option<usize> {
        self.suspects.retain(|&row| {
            let (value, basic) = (&self.equations[row as usize].value, self.basis[row as usize]);
            let broken = value.is_negative()
                || (!value.is_zero() && Simplex::is_fixed(&self.relations, basic));
            self.is_suspect[row as usize] = broken;
            broken
        });
        let rows = self.suspects.iter().map(|&row| row as usize);
        if cautious {
            return rows.min_by_key(|&row| self.basis[row]);
        }
        // The bits of positive floats are ordered as they are. A NaN's sign differs by platform.
        rows.max_by_key(|&row| {
            let equation = &self.equations[row];
            (equation.value.approximate().powi(2) / equation.norm).max(0.0).to_bits()
        })
    }

    /// The variable that repairs `equation` at the least cost.
    fn entering(
        &mut self,
        equation: &Combination,
        cautious: bool,
        work: &mut usize,
    ) -> Option<Entering> {
        for (row, weight) in &equation.weights {
            let entries = &self.by_constraint[row.index()];
            *work += 1 + entries.len() / 3 + entries.len() * weight.surcharge();
            entries.iter().for_each(|&(column, entry)| self.per_column.add(column, weight, entry));
        }
        let slacks = equation.weights.iter().map(|(row, y)| (Variable::Slack(*row), y.clone()));
        let columns = self.per_column.take().into_iter().map(|(j, a)| (Variable::Column(j), a));
        let objective = &self.equations[self.basis.len()];
        let price = |row| objective.weight(row).unwrap_or(&Int::ZERO);
        let scale = price(Constraint::new(self.basis.len()));
        let mut best: Option<(Entering, usize)> = None;
        for (variable, coefficient) in slacks.chain(columns) {
            if !coefficient.is_negative() || Simplex::is_fixed(&self.relations, variable) {
                continue;
            }
            let (cost, length) = match variable {
                Variable::Slack(row) => (price(row).clone(), 0),
                Variable::Column(column) => {
                    let entries = &self.by_column[column as usize];
                    let add = |sum: Int, &(row, a)| sum.plus_product(price(row), &Int::Small(a));
                    (entries.iter().fold(scale.clone(), add), entries.len())
                }
            };
            *work += (1 + length) * (1 + cost.surcharge());
            let candidate = Entering { variable, gain: coefficient.negated(), cost };
            let length = if cautious { 0 } else { length };
            let is_better = best.as_ref().is_none_or(|(best, best_length)| {
                let order =
                    candidate.cost.times(&best.gain).compare(&best.cost.times(&candidate.gain));
                order.then((length, variable).cmp(&(*best_length, best.variable))).is_lt()
            });
            if is_better {
                best = Some((candidate, length));
            }
        }
        best.map(|(entering, _)| entering)
    }

    /// Eliminates the entering variable from all but `equation`, which then takes the place `row`.
    fn pivot(
        &mut self,
        row: usize,
        mut equation: Combination,
        entering: &Entering,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let work = match entering.variable {
            Variable::Slack(constraint) => self.gather(constraint, 1),
            Variable::Column(column) => {
                let entries = self.by_column[column as usize].to_vec();
                entries.into_iter().map(|(constraint, entry)| self.gather(constraint, entry)).sum()
            }
        };
        let objective = self.basis.len() as u32;
        let mut factors = self.per_equation.take();
        factors.retain(|&(other, _)| other != row as u32 && other != objective);
        factors.extend((!entering.cost.is_zero()).then(|| (objective, entering.cost.clone())));
        meter.tick(8 + work)?;
        // The new equations are put in place together, as the meter may stop the work before.
        let mut blends = Vec::with_capacity(factors.len());
        for (other, factor) in factors {
            let gained = |constraint: Constraint| self.users[constraint.index()].push(other);
            let old = &self.equations[other as usize];
            let blend = old.blend(&entering.gain, &factor, &equation, gained);
            let length = old.weights.len() + equation.weights.len();
            meter.tick(4 + length / 3 + length * blend.weights[0].1.surcharge())?;
            blends.push((other, blend));
        }
        for (other, blend) in blends {
            self.equations[other as usize] = blend;
            self.suspect(other);
        }
        equation.negate();
        self.equations[row] = equation;
        self.basis[row] = entering.variable;
        self.pivots += 1;
        Ok(())
    }
}

/// A variable that raises the basic one by `gain` and the objective by `cost`, up to their scales.
struct Entering {
    variable: Variable,
    gain: Int,
    cost: Int,
}

/// A dense vector of sums that is read and cleared in the time of its entries that were used.
struct Sums {
    values: Vec<Int>,
    used: Vec<u32>,
}

impl Sums {
    fn new(length: usize) -> Self {
        Sums { values: vec![Int::ZERO; length], used: Vec::new() }
    }

    #[inline]
    fn add(&mut self, index: u32, weight: &Int, factor: i64) {
        let sum = &mut self.values[index as usize];
        if sum.is_zero() {
            self.used.push(index);
        }
        *sum = sum.plus_product(weight, &Int::Small(factor));
    }

    /// The sums that are not zero.
    fn take(&mut self) -> Vec<(u32, Int)> {
        let take = |index| (index, std::mem::replace(&mut self.values[index as usize], Int::ZERO));
        self.used.drain(..).map(take).filter(|(_, sum)| !sum.is_zero()).collect()
    }
}
