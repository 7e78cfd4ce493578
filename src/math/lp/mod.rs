//! Exact linear feasibility over sparse integer columns: a solution, or a proof that there is none.

mod combination;
mod int;
mod simplex;
#[cfg(test)]
mod tests;

use num_bigint::BigInt;

pub(crate) use simplex::Simplex;

use super::typed_index;

typed_index! {
    /// A row of the matrix.
    Constraint,
}

/// The coefficients of one variable. Entries for the same constraint add up.
pub(crate) type Column = Vec<(Constraint, i64)>;

/// How a row of `A x` relates to its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    AtLeast,
    Exactly,
}

/// Whether some rational `x ≥ 0` meets every constraint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Feasibility {
    /// [`Simplex::solution`] gives one.
    Feasible,
    /// Farkas's proof: sparse weights `y` with `y·A ≤ 0` in every column and `y·b > 0`, of which
    /// only those on [`Relation::Exactly`] can be negative.
    Infeasible(Vec<(Constraint, BigInt)>),
}
