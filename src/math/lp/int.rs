//! Integers of any size that cost a machine word's arithmetic while they fit in one.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive};

/// `Big` holds only what `Small` cannot, so equal numbers have equal forms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Int {
    Small(i64),
    Big(Box<BigInt>),
}

use Int::{Big, Small};

impl From<BigInt> for Int {
    fn from(value: BigInt) -> Self {
        value.to_i64().map_or_else(|| Big(Box::new(value)), Small)
    }
}

impl Int {
    pub(super) const ZERO: Int = Small(0);
    pub(super) const ONE: Int = Small(1);

    pub(super) fn to_big(&self) -> BigInt {
        match self {
            Small(value) => (*value).into(),
            Big(value) => (**value).clone(),
        }
    }

    pub(super) fn approximate(&self) -> f64 {
        match self {
            Small(value) => *value as f64,
            Big(value) => value.to_f64().unwrap_or(f64::MAX),
        }
    }

    /// The ticks that arithmetic on this number costs beyond that on a small one.
    #[inline]
    pub(super) fn surcharge(&self) -> usize {
        match self {
            Small(_) => 0,
            Big(value) => 16 + value.bits() as usize / 4,
        }
    }

    #[inline]
    pub(super) fn is_zero(&self) -> bool {
        matches!(self, Small(0))
    }

    #[inline]
    pub(super) fn is_negative(&self) -> bool {
        match self {
            Small(value) => *value < 0,
            Big(value) => value.is_negative(),
        }
    }

    #[inline]
    pub(super) fn times(&self, other: &Int) -> Int {
        Int::ZERO.plus_product(self, other)
    }

    #[inline]
    pub(super) fn negated(&self) -> Int {
        self.times(&Small(-1))
    }

    /// `self + a * b`.
    #[inline]
    pub(super) fn plus_product(&self, a: &Int, b: &Int) -> Int {
        #[cold]
        fn slowly(sum: &Int, a: &Int, b: &Int) -> Int {
            (sum.to_big() + a.to_big() * b.to_big()).into()
        }
        if let (Small(sum), Small(a), Small(b)) = (self, a, b)
            && let Some(result) = a.checked_mul(*b).and_then(|product| product.checked_add(*sum))
        {
            return Small(result);
        }
        slowly(self, a, b)
    }

    /// The quotient by a positive divisor of `self`.
    pub(super) fn over(&self, divisor: &Int) -> Int {
        match (self, divisor) {
            (Small(value), Small(divisor)) => Small(value / divisor),
            _ => (self.to_big() / divisor.to_big()).into(),
        }
    }

    pub(super) fn gcd(&self, other: &Int) -> Int {
        match (self, other) {
            (Small(a), Small(b)) if *a != i64::MIN && *b != i64::MIN => Small(a.gcd(b)),
            _ => self.to_big().gcd(&other.to_big()).into(),
        }
    }

    pub(super) fn compare(&self, other: &Int) -> Ordering {
        match (self, other) {
            (Small(a), Small(b)) => a.cmp(b),
            _ => self.to_big().cmp(&other.to_big()),
        }
    }
}
