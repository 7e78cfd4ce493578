//! A rational solution of a schema's linear program.

use num_traits::ToPrimitive;

use crate::budget::{Meter, Stop};
use crate::evidence::{Flows, Schema};
use crate::math::linear::overflow;
use crate::model::automaton::{Form, value};

/// All numbers are in units of `1 / scale`.
pub(super) struct Solution {
    pub scale: i64,
    /// The state at each cut.
    pub states: Vec<Vec<i64>>,
    /// For each segment, the rules that fire and how often.
    pub firings: Vec<Vec<(usize, i64)>>,
    /// The size of the start and the number of steps, together.
    pub cost: f64,
}

impl Solution {
    /// `None` if the schema has no run.
    pub(super) fn of(schema: &Schema, meter: &Meter) -> Result<Option<Solution>, Stop> {
        if schema.is_contradictory() {
            return Ok(None);
        }
        let flows = Flows::new(schema, meter)?;
        let Some((numerators, scale)) = flows.solve(meter)? else { return Ok(None) };
        let numerators: Option<Vec<_>> = numerators.iter().map(ToPrimitive::to_i64).collect();
        let (numerators, scale) = numerators.zip(scale.to_i64()).ok_or_else(overflow)?;
        let number = |column: &Option<u32>| column.map_or(0, |column| numerators[column as usize]);
        let states: Vec<Vec<_>> =
            flows.states.iter().map(|state| state.iter().map(number).collect()).collect();
        let fired = |firings: &Vec<(usize, u32)>| {
            let counts = firings.iter().map(|&(rule, column)| (rule, numerators[column as usize]));
            counts.filter(|&(_, count)| count > 0).collect()
        };
        let firings: Vec<Vec<_>> = flows.firings.iter().map(fired).collect();
        let amounts = firings.iter().flatten().map(|firing| &firing.1).chain(&states[0]);
        let cost = amounts.map(|&amount| amount as f64).sum::<f64>() / scale as f64;
        Ok(Some(Solution { scale, states, firings, cost }))
    }

    /// The value of `form` in a state that has this solution's units.
    pub(super) fn value(&self, form: &Form, state: &[i64]) -> i128 {
        value(form, state) + i128::from(form.constant) * i128::from(self.scale - 1)
    }

    pub(super) fn holds(&self, cut: usize, form: &Form) -> bool {
        self.value(form, &self.states[cut]) >= 0
    }

    /// At least 0 where the value, rounded up, is. For integers it is the value itself.
    pub(super) fn lenient(&self, form: &Form, state: &[i64]) -> i128 {
        self.value(form, state) + i128::from(self.scale - 1)
    }
}
