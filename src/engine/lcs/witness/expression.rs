//! Expr(x, β), the reads that a witness offers to the contributors, and contributor validity.

use fixedbitset::FixedBitSet;

use super::leader::Leader;
use super::word::Witness;
use crate::budget::{Meter, Stop};
use crate::engine::lcs::steps::Crowd;
use crate::model::lcs::{Op, Value};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Factor {
    /// Γ*, for a sorted Γ: any reads of these values, and any writes between them.
    Star(Vec<Value>),
    /// The value that the leader has just written: any reads of it, with no write between. The
    /// paper allows one.
    Held(Value),
}

/// Γ_i* = (Loop(q_i, S_β(i)) ∪ S_β(i))*.
pub(super) fn star(
    leader: &Leader,
    witness: &Witness,
    first_writes: &[Value],
    position: usize,
    meter: &Meter,
) -> Result<Factor, Stop> {
    let available = witness.available(first_writes, position);
    let mut gamma = leader.loop_writes(witness.state(position), available, meter)?;
    gamma.extend_from_slice(available);
    gamma.sort_unstable();
    gamma.dedup();
    Ok(Factor::Star(gamma))
}

/// The full expression: Γ_0* a_0 Γ_1* … Γ_n*, up to the target.
pub(super) fn expression(
    leader: &Leader,
    witness: &Witness,
    first_writes: &[Value],
    meter: &Meter,
) -> Result<Vec<Factor>, Stop> {
    let mut factors = Vec::new();
    for position in 0..=witness.word.len() {
        factors.push(star(leader, witness, first_writes, position, meter)?);
        factors
            .extend(witness.word.get(position).and_then(|&(_, written)| written).map(Factor::Held));
    }
    Ok(factors)
}

/// The contributor states that a trace with its reads in some expression reaches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Reached(pub FixedBitSet);

impl Reached {
    /// Before anyone writes. The paper's expressions never offer the initial value.
    pub(super) fn initially(crowd: &Crowd, meter: &Meter) -> Result<Self, Stop> {
        let mut states = FixedBitSet::with_capacity(crowd.states());
        states.insert(crowd.lcs.contributor.initial.index());
        Reached(states).then(crowd, &Factor::Held(crowd.lcs.initial_value), meter)
    }

    pub(super) fn along(crowd: &Crowd, factors: &[Factor], meter: &Meter) -> Result<Self, Stop> {
        factors.iter().try_fold(Reached::initially(crowd, meter)?, |reached, factor| {
            reached.then(crowd, factor, meter)
        })
    }

    /// One pass over the contributor, which is what keeps the algorithm polynomial in C.
    pub(super) fn then(
        mut self,
        crowd: &Crowd,
        factor: &Factor,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let allows = |op| match (op, factor) {
            (Op::Internal, _) | (Op::Write(_), Factor::Star(_)) => true,
            (Op::Read(value), Factor::Star(gamma)) => gamma.binary_search(&value).is_ok(),
            (op, Factor::Held(value)) => op == Op::Read(*value),
        };
        let mut work: Vec<_> = self.0.ones().collect();
        let mut looked_at = work.len();
        while let Some(state) = work.pop() {
            looked_at += crowd.outgoing[state].len();
            for step in crowd.outgoing[state].iter().map(|&id| crowd.step(id)) {
                if allows(step.op) && !self.0.put(step.to.index()) {
                    work.push(step.to.index());
                }
            }
        }
        meter.tick(2 + looked_at / 4)?;
        Ok(self)
    }

    /// CValid for the next first write: the expression so far meets a trace to a writer of `value`.
    pub(super) fn can_write(&self, crowd: &Crowd, value: Value) -> bool {
        crowd.writes[value.index()].iter().any(|&step| self.0[crowd.step(step).from.index()])
    }
}
