//! One equation of the simplex tableau, stored as the multiples of the constraints that sum to it.

use super::Constraint;
use super::int::Int;

/// With `y` for the weights, the equation `y·(s - A x) = value`, where `s` are the slacks.
#[derive(Clone, Debug)]
pub(super) struct Combination {
    /// Sorted, none zero, and with no common divisor.
    pub weights: Vec<(Constraint, Int)>,
    /// Always `-y·b`.
    pub value: Int,
    /// About the sum of the squares of the weights. It guides choices and decides nothing.
    pub norm: f64,
}

impl Combination {
    pub(super) fn single(constraint: Constraint) -> Self {
        Combination { weights: vec![(constraint, Int::ONE)], value: Int::ZERO, norm: 1.0 }
    }

    pub(super) fn weight(&self, constraint: Constraint) -> Option<&Int> {
        let at = self.weights.binary_search_by_key(&constraint, |entry| entry.0).ok()?;
        Some(&self.weights[at].1)
    }

    pub(super) fn negate(&mut self) {
        for (_, weight) in &mut self.weights {
            *weight = weight.negated();
        }
        self.value = self.value.negated();
    }

    /// A positive multiple of `scale * self + factor * other`. `gained` hears of each constraint
    /// that `self` lacks.
    pub(super) fn blend(
        &self,
        scale: &Int,
        factor: &Int,
        other: &Combination,
        mut gained: impl FnMut(Constraint),
    ) -> Combination {
        let common = scale.gcd(factor);
        let (scale, factor) = (&scale.over(&common), &factor.over(&common));
        let mut weights = Vec::with_capacity(self.weights.len() + other.weights.len());
        let mut own = self.weights.iter().peekable();
        for (constraint, theirs) in &other.weights {
            while let Some((earlier, weight)) = own.next_if(|entry| entry.0 < *constraint) {
                weights.push((*earlier, weight.times(scale)));
            }
            let sum = match own.next_if(|entry| entry.0 == *constraint) {
                Some((_, weight)) => weight.times(scale).plus_product(factor, theirs),
                None => {
                    gained(*constraint);
                    factor.times(theirs)
                }
            };
            if !sum.is_zero() {
                weights.push((*constraint, sum));
            }
        }
        weights.extend(own.map(|(later, weight)| (*later, weight.times(scale))));
        let mut value = self.value.times(scale).plus_product(factor, &other.value);

        let mut divisor = Int::ZERO;
        for (_, weight) in &weights {
            divisor = divisor.gcd(weight);
            if divisor == Int::ONE {
                break;
            }
        }
        if divisor != Int::ONE {
            weights.iter_mut().for_each(|(_, weight)| *weight = weight.over(&divisor));
            value = value.over(&divisor);
        }
        let norm = weights.iter().map(|(_, weight)| weight.approximate().powi(2)).sum();
        Combination { weights, value, norm }
    }
}
