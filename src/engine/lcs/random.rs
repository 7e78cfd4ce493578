//! Small random systems, for the tests of the paper's lemmas.

use crate::model::Span;
use crate::model::lcs::{Automaton, Lcs, Op, State, Transition, Value};

pub(super) fn system(seed: u64) -> Lcs {
    const VALUES: u32 = 4;
    const STATES: u32 = 4;
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut automaton = || {
        let mut step = |_| {
            let value = Value(rng.u32(..VALUES));
            let op = [
                Op::Internal,
                Op::Read(value),
                Op::Read(value),
                Op::Write(value),
                Op::Write(value),
            ][rng.usize(..5)];
            Transition {
                from: State(rng.u32(..STATES)),
                to: State(rng.u32(..STATES)),
                op,
                span: Span::default(),
            }
        };
        let states = (0..STATES).map(|state| state.to_string()).collect();
        Automaton { states, initial: State(0), transitions: (0..8).map(&mut step).collect() }
    };
    let values = (0..VALUES).map(|value| value.to_string()).collect();
    Lcs { values, leader: automaton(), contributor: automaton(), ..Lcs::default() }
}
