//! Linear forms with integer coefficients. As a constraint, a form says that it is at least 0.

use num_integer::Integer;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::typed_index;
use crate::budget::Stop;

typed_index! {
    /// An integer variable.
    Var,
}

/// Arithmetic is exact, or else it stops.
pub(crate) fn overflow() -> Stop {
    Stop::limit("a coefficient has grown past 64 bits")
}

/// The ends of the range are refused too, so that a form can be negated and complemented.
#[inline]
pub(crate) fn narrow(value: i128) -> Result<i64, Stop> {
    i64::try_from(value)
        .ok()
        .filter(|value| value.unsigned_abs() < i64::MAX as u64)
        .ok_or_else(overflow)
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "Written", try_from = "Written")]
pub(crate) struct Form {
    /// Ascending by variable, with no coefficient of 0.
    terms: SmallVec<[(Var, i64); 3]>,
    pub constant: i64,
}

/// A form in a certificate: pairs of variable and coefficient, and the constant.
type Written = (Vec<(u32, i64)>, i64);

impl From<Form> for Written {
    fn from(form: Form) -> Self {
        (form.terms.iter().map(|&(var, factor)| (var.0, factor)).collect(), form.constant)
    }
}

impl TryFrom<Written> for Form {
    type Error = String;

    fn try_from((terms, constant): Written) -> Result<Self, String> {
        let terms = terms.into_iter().map(|(var, factor)| (Var(var), factor.into()));
        Form::sum(terms, constant.into()).map_err(|stop| stop.to_string())
    }
}

impl Form {
    pub(crate) fn constant(constant: i64) -> Self {
        Form { terms: SmallVec::new(), constant }
    }

    /// `var + constant`.
    pub(crate) fn var(var: Var, constant: i64) -> Self {
        Form { terms: smallvec::smallvec![(var, 1)], constant }
    }

    /// The sum of `vars`, each named once, plus `constant`.
    pub(crate) fn total(vars: impl IntoIterator<Item = Var>, constant: i64) -> Self {
        let mut terms: SmallVec<_> = vars.into_iter().map(|var| (var, 1)).collect();
        terms.sort_unstable();
        Form { terms, constant }
    }

    /// The terms may come in any order, and those of one variable add up.
    pub(crate) fn sum(
        terms: impl IntoIterator<Item = (Var, i128)>,
        constant: i128,
    ) -> Result<Self, Stop> {
        let mut all: SmallVec<[(Var, i128); 32]> = terms.into_iter().collect();
        all.sort_unstable_by_key(|term| term.0);
        let mut form = Form::constant(narrow(constant)?);
        for same in all.chunk_by(|a, b| a.0 == b.0) {
            let factor = same.iter().try_fold(0i128, |sum, term| sum.checked_add(term.1));
            let factor = narrow(factor.ok_or_else(overflow)?)?;
            form.terms.extend((factor != 0).then_some((same[0].0, factor)));
        }
        Ok(form)
    }

    /// `constant + Σ factor · form`.
    pub(crate) fn combination<'a>(
        parts: impl IntoIterator<Item = (i64, &'a Form)>,
        constant: i64,
    ) -> Result<Self, Stop> {
        let (mut terms, mut constant) = (SmallVec::<[_; 32]>::new(), i128::from(constant));
        for (factor, form) in parts {
            let scaled = |value: i64| i128::from(factor) * i128::from(value);
            terms.extend(form.terms.iter().map(|&(var, value)| (var, scaled(value))));
            constant = constant.checked_add(scaled(form.constant)).ok_or_else(overflow)?;
        }
        Form::sum(terms, constant)
    }

    pub(crate) fn terms(&self) -> &[(Var, i64)] {
        &self.terms
    }

    pub(crate) fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().map(|term| term.0)
    }

    pub(crate) fn coefficient(&self, var: Var) -> i64 {
        self.terms.binary_search_by_key(&var, |term| term.0).map_or(0, |at| self.terms[at].1)
    }

    /// As vectors whose constants are one more coordinate. For a point with the constant 1, that
    /// is the value of this form there.
    pub(crate) fn product(&self, other: &Form) -> Result<i64, Stop> {
        let pairs = self.terms.iter().map(|&(var, factor)| (factor, other.coefficient(var)));
        let products = pairs
            .chain([(self.constant, other.constant)])
            .map(|(a, b)| i128::from(a) * i128::from(b));
        narrow(products.fold(0, i128::saturating_add))
    }

    /// This form where the variables that `keep` refuses are 0.
    pub(crate) fn restricted(&self, keep: impl Fn(Var) -> bool) -> Self {
        let terms = self.terms.iter().copied().filter(|term| keep(term.0)).collect();
        Form { terms, constant: self.constant }
    }

    pub(crate) fn set(&mut self, var: Var, coefficient: i64) {
        match (self.terms.binary_search_by_key(&var, |term| term.0), coefficient) {
            (Ok(at), 0) => _ = self.terms.remove(at),
            (Ok(at), _) => self.terms[at].1 = coefficient,
            (Err(_), 0) => {}
            (Err(at), _) => self.terms.insert(at, (var, coefficient)),
        }
    }

    /// `own · self + factor · other`, divided by the common factor of all its numbers.
    pub(crate) fn blend(&self, own: i64, other: &Form, factor: i64) -> Result<Self, Stop> {
        let mix = |a: i64, b: i64| {
            narrow(i128::from(own) * i128::from(a) + i128::from(factor) * i128::from(b))
        };
        let (mut blend, mut rest) =
            (Form::constant(mix(self.constant, other.constant)?), other.terms.iter().peekable());
        for &(var, a) in &self.terms {
            while let Some(&(earlier, b)) = rest.next_if(|term| term.0 < var) {
                blend.terms.push((earlier, mix(0, b)?));
            }
            blend
                .terms
                .push((var, mix(a, rest.next_if(|term| term.0 == var).map_or(0, |term| term.1))?));
        }
        for &(var, b) in rest {
            blend.terms.push((var, mix(0, b)?));
        }
        blend.terms.retain(|term| term.1 != 0);
        let values = blend.terms.iter().map(|term| term.1).chain([blend.constant]);
        let divisor = values
            .fold(0, |divisor: i64, value| if divisor == 1 { 1 } else { divisor.gcd(&value) });
        if divisor > 1 {
            blend.terms.iter_mut().for_each(|term| term.1 /= divisor);
            blend.constant /= divisor;
        }
        Ok(blend)
    }

    pub(crate) fn negated(&self) -> Self {
        let terms = self.terms.iter().map(|&(var, factor)| (var, -factor)).collect();
        Form { terms, constant: -self.constant }
    }

    /// The constraint that holds for just those integers for which this one does not.
    pub(crate) fn complement(&self) -> Self {
        let negated = self.negated();
        Form { constant: negated.constant - 1, ..negated }
    }

    /// This constraint if it `holds`, and else its complement.
    pub(crate) fn outcome(&self, holds: bool) -> Self {
        if holds { self.clone() } else { self.complement() }
    }

    /// The same constraint on integers, with no common factor.
    pub(crate) fn tightened(mut self) -> Self {
        let divisor = self.terms.iter().fold(0, |divisor: i64, term| divisor.gcd(&term.1));
        if divisor > 1 {
            self.terms.iter_mut().for_each(|term| term.1 /= divisor);
            self.constant = self.constant.div_euclid(divisor);
        }
        self
    }

    /// This constraint or its complement, whichever starts with a positive coefficient.
    pub(crate) fn as_test(&self) -> Self {
        if self.terms.first().is_some_and(|term| term.1 < 0) {
            self.complement()
        } else {
            self.clone()
        }
    }

    /// The value of this form after an update, in terms of the values before it. `update` gives
    /// the new value of each variable that changes, ascending by variable.
    pub(crate) fn before(&self, update: &[(Var, Form)]) -> Result<Self, Stop> {
        let (mut terms, mut constant) = (SmallVec::<[_; 32]>::new(), i128::from(self.constant));
        let mut update = update.iter().peekable();
        for &(var, factor) in &self.terms {
            while update.next_if(|(other, _)| *other < var).is_some() {}
            let scaled = |value: i64| i128::from(factor) * i128::from(value);
            match update.next_if(|(other, _)| *other == var) {
                Some((_, new)) => {
                    terms.extend(new.terms.iter().map(|&(var, value)| (var, scaled(value))));
                    constant = constant.checked_add(scaled(new.constant)).ok_or_else(overflow)?;
                }
                None => terms.push((var, factor.into())),
            }
        }
        Form::sum(terms, constant)
    }
}
