//! Exact linear feasibility over sparse integer columns: a solution, or a proof that there is none.

mod combination;
mod int;
mod simplex;
#[cfg(test)]
mod tests;

use num_bigint::BigInt;

pub(crate) use simplex::Simplex;

use crate::budget::{Meter, Stop};
use crate::model::typed_index;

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

/// The answer of [`circulation`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Circulation {
    /// A count `x ≥ 0` for each column, with `A x = 0`, that is positive on some wanted column.
    Flow(Vec<BigInt>),
    /// A weight `y` for each row, with `y·A ≤ 0` in every column and `y·A < 0` in each wanted one.
    Weights(Vec<BigInt>),
}

/// Whether some of the `columns`, a `wanted` one among them, can be added up to zero.
pub(crate) fn circulation(
    rows: usize,
    mut columns: Vec<Column>,
    wanted: impl Fn(usize) -> bool,
    meter: &Meter,
) -> Result<Circulation, Stop> {
    let total = Constraint::new(rows);
    for (_, column) in columns.iter_mut().enumerate().filter(|(index, _)| wanted(*index)) {
        column.push((total, 1));
    }
    let mut relations = vec![Relation::Exactly; rows];
    relations.push(Relation::AtLeast);
    let mut simplex = Simplex::new(relations, &columns, meter)?;
    Ok(match simplex.solve(&[(total, 1)], meter)? {
        Feasibility::Feasible => Circulation::Flow(simplex.solution(meter)?.0),
        Feasibility::Infeasible(proof) => {
            let mut weights = vec![BigInt::ZERO; rows + 1];
            proof.into_iter().for_each(|(row, weight)| weights[row.index()] = weight);
            weights.pop();
            Circulation::Weights(weights)
        }
    })
}
