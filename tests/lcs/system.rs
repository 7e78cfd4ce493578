//! Random systems, drawn near the border between holding and failing.

use std::fmt::Write;

use fastrand::Rng;
use throng::{LoadOptions, Model};

use crate::oracle;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Internal,
    Read(u8),
    Write(u8),
}

pub type Step = (u8, Op, u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Never,
    Often,
    Entered,
}

/// Everything starts at 0.
#[derive(Clone, Debug)]
pub struct System {
    pub leader: Vec<Step>,
    pub contributor: Vec<Step>,
    pub kind: Kind,
    pub finals: Vec<u8>,
}

#[derive(Clone, Copy)]
pub struct Sizes {
    pub leader: u8,
    pub contributor: u8,
    pub values: u8,
}

impl System {
    pub fn text(&self) -> String {
        let mut text = String::from("memory v0\n");
        for (head, prefix, steps) in
            [("leader", 'q', &self.leader), ("contributor", 'p', &self.contributor)]
        {
            writeln!(text, "{head} {prefix}0").unwrap();
            for (from, op, to) in steps {
                let op = match op {
                    Op::Internal => String::new(),
                    Op::Read(value) => format!("?v{value}"),
                    Op::Write(value) => format!("!v{value}"),
                };
                writeln!(text, "  {prefix}{from} -> {prefix}{to} {op}").unwrap();
            }
        }
        let kind = ["never", "finitely-often", "finitely-entered"][self.kind as usize];
        let finals: Vec<_> = self.finals.iter().map(|state| format!("q{state}")).collect();
        text + &format!("check it: {kind} {}\n", finals.join(" "))
    }

    pub fn model(&self) -> Model {
        Model::parse("random.lcs", self.text(), &LoadOptions::default()).unwrap()
    }

    /// A leader that has to get through a chain of mostly reads, and a crowd with no step yet.
    fn chain(rng: &mut Rng, sizes: Sizes) -> System {
        let last = sizes.leader - 1;
        let mut leader: Vec<_> =
            (0..last).map(|state| (state, op(rng, sizes, 65), state + 1)).collect();
        let kind = [Kind::Never, Kind::Often, Kind::Entered][rng.usize(..3)];
        if kind != Kind::Never && rng.u8(..4) > 0 {
            leader.push((last, op(rng, sizes, 60), rng.u8(..=last)));
        }
        let finals = if rng.u8(..6) == 0 { vec![rng.u8(..=last), last] } else { vec![last] };
        System { leader, contributor: Vec::new(), kind, finals }
    }

    /// Adds a step. The crowd's tend to lead onward, so that one contributor is seldom enough.
    fn grow(&mut self, rng: &mut Rng, sizes: Sizes) {
        if rng.u8(..4) == 0 {
            self.leader.push((rng.u8(..sizes.leader), op(rng, sizes, 50), rng.u8(..sizes.leader)));
            return;
        }
        let known = self.contributor.iter().map(|step| step.2).chain([0]).collect::<Vec<_>>();
        let from = known[rng.usize(..known.len())];
        let backward = rng.u8(..10) < if self.kind == Kind::Never { 1 } else { 4 };
        let least = if backward { 0 } else { (from + 1).min(sizes.contributor - 1) };
        self.contributor.push((from, op(rng, sizes, 50), rng.u8(least..sizes.contributor)));
    }

    /// Two systems that differ in their last step. Mostly the first only just holds, and the second fails.
    pub fn pair(seed: u64, sizes: Sizes) -> [System; 2] {
        const GUIDING_SIZE: usize = 3;
        const MOST_STEPS: usize = 24;
        let mut rng = Rng::with_seed(seed);
        let mut before = System::chain(&mut rng, sizes);
        // Some systems skip the steps that would let a single contributor do it.
        let fewest = rng.usize(..3);
        for _ in 0..MOST_STEPS {
            let mut after = before.clone();
            after.grow(&mut rng, sizes);
            if !oracle::fails(&after, GUIDING_SIZE) {
                before = after;
            } else if fewest == 0 || !oracle::fails(&after, fewest) {
                return [before, after];
            }
        }
        let mut after = before.clone();
        after.grow(&mut rng, sizes);
        [before, after]
    }

    /// A system with no pattern at all.
    pub fn plain(rng: &mut Rng, sizes: Sizes) -> System {
        let mut steps = |states: u8| {
            let count = rng.u8(states..3 * states);
            (0..count).map(|_| (rng.u8(..states), op(rng, sizes, 50), rng.u8(..states))).collect()
        };
        System {
            leader: steps(sizes.leader),
            contributor: steps(sizes.contributor),
            kind: Kind::Never,
            finals: vec![0],
        }
    }
}

fn op(rng: &mut Rng, sizes: Sizes, percent_reads: u8) -> Op {
    match rng.u8(..100) {
        draw if draw < percent_reads => Op::Read(rng.u8(..sizes.values)),
        90.. => Op::Internal,
        _ => Op::Write(rng.u8(..sizes.values)),
    }
}
