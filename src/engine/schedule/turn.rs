//! How long a job keeps its seat.
//!
//! With one thread a turn is a fixed number of ticks, to be reproducible. With more, turns grow with
//! the job, since a large search needs a while to fill a core's cache again. And a search whose
//! backlog shrinks is getting somewhere, so its turns are twice as long. A larger factor would leave
//! the third of three searches on two cores less than half a core, and the sign can mislead.

use std::time::{Duration, Instant};

const TICKS: u64 = 80_000;
const SHORTEST: Duration = Duration::from_millis(2);
const LONGEST: Duration = Duration::from_millis(32);
/// Between those, a turn is this part of the time that the job has had.
const SHARE_OF_AGE: u32 = 16;
const FAVOUR: u32 = 2;

pub(super) struct Turn {
    first_tick: u64,
    began: Instant,
    length: Duration,
    /// The sum of the job's earlier turns, without any favour.
    age: Duration,
    /// The backlog at the end of those, as a moving average.
    usual_backlog: f64,
}

impl Turn {
    pub(super) fn first(first_tick: u64) -> Self {
        let began = Instant::now();
        Turn { first_tick, began, length: SHORTEST, age: Duration::ZERO, usual_backlog: 0.0 }
    }

    /// The turn goes on, but for another job.
    pub(super) fn forget_job(&mut self) {
        *self = Turn { began: self.began, ..Turn::first(self.first_tick) };
    }

    pub(super) fn is_over(&self, ticks: u64, threads: usize) -> bool {
        match threads {
            1 => ticks - self.first_tick >= TICKS,
            _ => self.began.elapsed() >= self.length,
        }
    }

    /// Starts the next turn.
    pub(super) fn renew(&mut self, ticks: u64, backlog: usize) {
        let plain = (self.age / SHARE_OF_AGE).clamp(SHORTEST, LONGEST);
        let shrinks = (backlog as f64) < self.usual_backlog;
        self.usual_backlog += (backlog as f64 - self.usual_backlog) / 4.0;
        self.length = if shrinks { FAVOUR * plain } else { plain };
        (self.first_tick, self.began, self.age) = (ticks, Instant::now(), self.age + plain);
    }
}

#[cfg(test)]
mod tests {
    use super::{LONGEST, Turn};

    #[test]
    fn turns_grow_and_favour_a_shrinking_backlog() {
        let mut turn = Turn::first(0);
        (0..100).for_each(|backlog| turn.renew(0, backlog));
        assert_eq!(turn.length, LONGEST);
        (50..100).rev().for_each(|backlog| turn.renew(0, backlog));
        assert_eq!(turn.length, 2 * LONGEST);
    }
}
