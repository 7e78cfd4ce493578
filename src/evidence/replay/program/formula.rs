//! Evaluates a formula on a run straight from the meaning of its operators, with no automaton.

use crate::budget::{Meter, Stop};
use crate::model::program::Formula;

/// Ordered so that `min` is "and" and `max` is "or".
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    False,
    /// It depends on how a finite run goes on.
    Open,
    True,
}

impl Truth {
    fn not(self) -> Truth {
        match self {
            Truth::False => Truth::True,
            Truth::Open => Truth::Open,
            Truth::True => Truth::False,
        }
    }
}

/// `word` has a bit for each true atom in each state. After its last state the run goes back to
/// `loop_start`; without one it is finite, and the formula must be false however it goes on.
pub(super) fn is_false(
    formula: &Formula,
    word: &[u64],
    loop_start: Option<usize>,
    meter: &Meter,
) -> Result<bool, Stop> {
    Ok(Word { letters: word, loop_start, meter }.values(formula)?[0] == Truth::False)
}

struct Word<'a> {
    letters: &'a [u64],
    loop_start: Option<usize>,
    meter: &'a Meter<'a>,
}

impl Word<'_> {
    /// The truth of `formula` in each state.
    fn values(&self, formula: &Formula) -> Result<Vec<Truth>, Stop> {
        self.meter.tick(1 + self.letters.len() / 8)?;
        let constant = |truth| vec![truth; self.letters.len()];
        let pairwise = |left, right, join: fn(Truth, Truth) -> Truth| {
            let pairs = self.values(left)?.into_iter().zip(self.values(right)?);
            Ok(pairs.map(|(left, right)| join(left, right)).collect())
        };
        match formula {
            Formula::Atom(atom) => {
                let truth =
                    |letter| if letter >> atom & 1 == 1 { Truth::True } else { Truth::False };
                Ok(self.letters.iter().copied().map(truth).collect())
            }
            Formula::Not(inner) => Ok(self.values(inner)?.into_iter().map(Truth::not).collect()),
            Formula::And(left, right) => pairwise(left, right, Truth::min),
            Formula::Or(left, right) => pairwise(left, right, Truth::max),
            Formula::Iff(left, right) => pairwise(left, right, |a, b| a.min(b).max(a.max(b).not())),
            Formula::Always(hold) => {
                Ok(self.until(&self.values(hold)?, constant(Truth::False), Truth::True))
            }
            Formula::Eventually(goal) => {
                Ok(self.until(&constant(Truth::True), self.values(goal)?, Truth::False))
            }
            Formula::Until(hold, goal) => {
                Ok(self.until(&self.values(hold)?, self.values(goal)?, Truth::False))
            }
            Formula::Unless(hold, goal) => {
                Ok(self.until(&self.values(hold)?, self.values(goal)?, Truth::True))
            }
        }
    }

    /// `hold` up to a state with `goal`; `for_ever` is the answer if it holds and none comes.
    fn until(&self, hold: &[Truth], mut goal: Vec<Truth>, for_ever: Truth) -> Vec<Truth> {
        let back = |later: Truth, hold: Truth, goal: Truth| goal.max(hold.min(later));
        // One round of the loop settles the value at its start.
        let mut later = self.loop_start.map_or(Truth::Open, |start| {
            (start..goal.len()).rfold(for_ever, |later, at| back(later, hold[at], goal[at]))
        });
        for at in (0..goal.len()).rev() {
            later = back(later, hold[at], goal[at]);
            goal[at] = later;
        }
        goal
    }
}
