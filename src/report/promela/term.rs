//! Promela expressions that know their range, so that checks which cannot fail are left out.

use std::fmt;

use crate::model::program::BinaryOp;

/// Spin computes with 32 bits. Half of that range leaves room for Euclidean division.
pub(super) const LARGEST: i64 = (1 << 30) - 1;
/// Substituting values for variables can double the text with every assignment.
const LONGEST_TEXT: usize = 50_000;

/// The macros that terms use.
pub(super) const MACROS: &str = "\
/* Euclidean remainder and division. */
#define EUCLID_MOD(a, b) ((((a) % (b)) + ((b) < 0 -> 0 - (b) : (b))) % (b))
#define EUCLID_DIV(a, b) (((a) - EUCLID_MOD(a, b)) / (b))
";

/// Why a step or a property cannot be exported.
pub(super) type Refusal = &'static str;

#[derive(Clone, Debug)]
pub(super) struct Term {
    /// It binds as tightly as a name does.
    pub text: String,
    pub low: i64,
    pub high: i64,
    /// Why Spin cannot be given this term, if it cannot.
    pub flaw: Option<Refusal>,
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Term {
    pub(super) fn new(text: String, (low, high): (i64, i64)) -> Term {
        let flawed =
            |flaw| Term { text: "0".into(), low: -LARGEST, high: LARGEST, flaw: Some(flaw) };
        match text {
            _ if low < -LARGEST || high > LARGEST => flawed("its values can be too large for Spin"),
            _ if low == high && low < 0 => {
                Term { text: format!("(0 - {})", -low), low, high, flaw: None }
            }
            _ if low == high => Term { text: low.to_string(), low, high, flaw: None },
            text if text.len() > LONGEST_TEXT => flawed("its condition grows too long"),
            text => Term { text, low, high, flaw: None },
        }
    }

    pub(super) fn constant(value: impl Into<i64>) -> Term {
        let value = value.into();
        Term::new(String::new(), (value, value))
    }

    pub(super) fn condition(text: String) -> Term {
        Term::new(text, (0, 1))
    }

    pub(super) fn value(&self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub(super) fn is_false(&self) -> bool {
        self.value() == Some(0)
    }

    /// A term made of `parts`, whose flaws it inherits.
    pub(super) fn of(parts: &[&Term], text: String, range: (i64, i64)) -> Term {
        match parts.iter().find(|part| part.flaw.is_some()) {
            Some(&flawed) => flawed.clone(),
            None => Term::new(text, range),
        }
    }

    pub(super) fn not(&self) -> Term {
        // In parentheses, since `!!` is an operator of its own.
        Term::of(&[self], format!("(!{self})"), (1 - self.high, 1 - self.low))
    }

    pub(super) fn and(&self, other: &Term) -> Term {
        self.connect("&&", true, other)
    }

    pub(super) fn or(&self, other: &Term) -> Term {
        self.connect("||", false, other)
    }

    fn connect(&self, symbol: &str, neutral: bool, other: &Term) -> Term {
        match (self.value(), other.value()) {
            (Some(value), _) => {
                if (value != 0) == neutral {
                    other.clone()
                } else {
                    self.clone()
                }
            }
            (_, Some(value)) => {
                if (value != 0) == neutral {
                    self.clone()
                } else {
                    other.clone()
                }
            }
            _ => Term::of(&[self, other], format!("({self} {symbol} {other})"), (0, 1)),
        }
    }

    /// `then` if this condition is true, else `otherwise`.
    pub(super) fn select(&self, then: &Term, otherwise: &Term) -> Term {
        match self.value() {
            Some(0) => otherwise.clone(),
            Some(_) => then.clone(),
            None => {
                let range = (then.low.min(otherwise.low), then.high.max(otherwise.high));
                Term::of(
                    &[self, then, otherwise],
                    format!("({self} -> {then} : {otherwise})"),
                    range,
                )
            }
        }
    }

    pub(super) fn equals(&self, value: usize) -> Term {
        self.binary(BinaryOp::Equal, &Term::constant(value as i64))
    }

    pub(super) fn is_within(&self, low: i64, high: i64) -> Term {
        let above = self.binary(BinaryOp::GreaterOrEqual, &Term::constant(low));
        above.and(&self.binary(BinaryOp::LessOrEqual, &Term::constant(high)))
    }

    /// This term, now known to lie in `low..=high`.
    pub(super) fn narrowed(&self, low: i64, high: i64) -> Term {
        let range = (self.low.clamp(low, high), self.high.clamp(low, high));
        Term::of(&[self], self.text.clone(), range)
    }

    /// The caller sees to it that no division by zero is evaluated.
    pub(super) fn binary(&self, op: BinaryOp, right: &Term) -> Term {
        let (a, b) = (self, right);
        if let (Some(a), Some(b)) = (a.value(), b.value()) {
            return Term::constant(op.apply(a, b).unwrap_or(0));
        }
        let infix = |symbol: &str, range| Term::of(&[a, b], format!("({a} {symbol} {b})"), range);
        let call = |name: &str, range| Term::of(&[a, b], format!("{name}({a}, {b})"), range);
        let compare =
            |symbol, surely: bool, possibly: bool| infix(symbol, (surely.into(), possibly.into()));
        let (overlap, natural) = (a.low <= b.high && b.low <= a.high, a.low >= 0 && b.low >= 0);
        let magnitude = |term: &Term| term.low.abs().max(term.high.abs());
        match op {
            BinaryOp::Add if b.is_false() => a.clone(),
            BinaryOp::Add if a.is_false() => b.clone(),
            BinaryOp::Multiply if b.value() == Some(1) => a.clone(),
            BinaryOp::Divide | BinaryOp::Remainder if b.is_false() => Term::constant(0),
            BinaryOp::Add => infix("+", (a.low + b.low, a.high + b.high)),
            BinaryOp::Subtract => infix("-", (a.low - b.high, a.high - b.low)),
            BinaryOp::Multiply => {
                let mut corners = [a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high];
                corners.sort_unstable();
                infix("*", (corners[0], corners[3]))
            }
            BinaryOp::Divide if natural => infix("/", (0, a.high / b.low.max(1))),
            BinaryOp::Divide => call("EUCLID_DIV", (-magnitude(a), magnitude(a))),
            BinaryOp::Remainder if natural => infix("%", (0, a.high.min(b.high - 1))),
            BinaryOp::Remainder => call("EUCLID_MOD", (0, magnitude(b) - 1)),
            BinaryOp::Equal => compare("==", false, overlap),
            BinaryOp::NotEqual => compare("!=", !overlap, true),
            BinaryOp::Less => compare("<", a.high < b.low, a.low < b.high),
            BinaryOp::LessOrEqual => compare("<=", a.high <= b.low, a.low <= b.high),
            BinaryOp::Greater => compare(">", a.low > b.high, a.high > b.low),
            BinaryOp::GreaterOrEqual => compare(">=", a.low >= b.high, a.high >= b.low),
            BinaryOp::And => a.and(b),
            BinaryOp::Or => a.or(b),
            _ => a.narrowed(0, LARGEST).bitwise(op, &b.narrowed(0, LARGEST)),
        }
    }

    /// Neither operand is negative.
    fn bitwise(&self, op: BinaryOp, right: &Term) -> Term {
        const WIDTH: i64 = LARGEST.count_ones() as i64;
        let (a, b) = (self, right);
        let infix =
            |symbol: &str, high| Term::of(&[a, b], format!("({a} {symbol} {b})"), (0, high));
        let all_bits = (a.high.max(b.high) as u64 + 1).next_power_of_two() as i64 - 1;
        match op {
            BinaryOp::BitAnd => infix("&", a.high.min(b.high)),
            BinaryOp::BitOr => infix("|", all_bits),
            BinaryOp::BitXor => infix("^", all_bits),
            BinaryOp::ShiftLeft => infix("<<", a.high << b.high.min(WIDTH)),
            // C leaves a shift by the width of a word or more undefined.
            _ => b
                .binary(BinaryOp::Less, &Term::constant(WIDTH))
                .select(&infix(">>", a.high), &Term::constant(0)),
        }
    }
}

/// Whether one of `conditions` is true. The text is flat, however many there are.
pub(super) fn any(conditions: impl IntoIterator<Item = Term>) -> Term {
    let mut open: Vec<_> = conditions.into_iter().filter(|term| !term.is_false()).collect();
    if let Some(decisive) = open.iter().find(|term| term.value().is_some() || term.flaw.is_some()) {
        return decisive.clone();
    }
    if open.len() <= 1 {
        return open.pop().unwrap_or_else(|| Term::constant(false));
    }
    let texts: Vec<_> = open.iter().map(|term| term.text.as_str()).collect();
    Term { text: format!("({})", texts.join(" || ")), low: 0, high: 1, flaw: None }
}

pub(super) fn all(conditions: impl IntoIterator<Item = Term>) -> Term {
    conditions.into_iter().fold(Term::constant(true), |all, condition| all.and(&condition))
}

pub(super) fn sum(terms: impl IntoIterator<Item = Term>) -> Term {
    terms.into_iter().fold(Term::constant(0), |sum, term| sum.binary(BinaryOp::Add, &term))
}

/// Whether `variable` has one of `values`.
pub(super) fn one_of(variable: &str, values: impl IntoIterator<Item = usize>) -> Term {
    any(values.into_iter().map(|value| Term::condition(format!("({variable} == {value})"))))
}
