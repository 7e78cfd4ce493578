//! Brute force on configurations, straight from the paper's definitions.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::system::{Kind, Op, System};

/// How many contributors stand in each state.
type Crowd = [u8; 6];

/// The leader's state, the register, and the crowd.
type Configuration = (u8, u8, Crowd);

fn start(size: usize) -> Configuration {
    (0, 0, [size as u8, 0, 0, 0, 0, 0])
}

fn occupied(crowd: Crowd) -> impl Iterator<Item = u8> {
    (0..).zip(crowd).filter(|&(_, count)| count > 0).map(|(state, _)| state)
}

/// Each successor, with whether the leader moved.
fn successors(
    system: &System,
    (leader, memory, crowd): &Configuration,
) -> Vec<(Configuration, bool)> {
    let after = |op| match op {
        Op::Internal => Some(*memory),
        Op::Read(value) => (value == *memory).then_some(value),
        Op::Write(value) => Some(value),
    };
    let mut successors = Vec::with_capacity(16);
    for &(_, op, to) in system.leader.iter().filter(|step| step.0 == *leader) {
        successors.extend(after(op).map(|memory| ((to, memory, *crowd), true)));
    }
    for &(from, op, to) in &system.contributor {
        if let Some(memory) = after(op).filter(|_| crowd[from as usize] > 0) {
            let mut crowd = *crowd;
            crowd[from as usize] -= 1;
            crowd[to as usize] += 1;
            successors.push(((*leader, memory, crowd), false));
        }
    }
    successors
}

fn reachable(
    system: &System,
    start: Configuration,
    allowed: impl Fn(&Configuration) -> bool,
) -> FxHashSet<Configuration> {
    let (mut seen, mut work) = (FxHashSet::default(), vec![start]);
    while let Some(configuration) = work.pop() {
        if allowed(&configuration) && seen.insert(configuration) {
            work.extend(successors(system, &configuration).into_iter().map(|step| step.0));
        }
    }
    seen
}

/// Whether some way of one step or more leads from `start` back to it.
fn returns(
    system: &System,
    start: &Configuration,
    moving: bool,
    allowed: impl Fn(&Configuration) -> bool,
) -> bool {
    let (mut seen, mut work) = (FxHashSet::default(), successors(system, start));
    while let Some((configuration, moved)) = work.pop() {
        if configuration == *start && (moved || !moving) {
            return true;
        }
        if allowed(&configuration) && seen.insert((configuration, moved)) {
            work.extend(
                successors(system, &configuration)
                    .into_iter()
                    .map(|(next, step)| (next, moved || step)),
            );
        }
    }
    false
}

pub fn fails(system: &System, size: usize) -> bool {
    let all = reachable(system, start(size), |_| true);
    all.iter().filter(|configuration| system.finals.contains(&configuration.0)).any(
        |configuration| {
            system.kind == Kind::Never
                || returns(system, configuration, system.kind == Kind::Entered, |_| true)
        },
    )
}

pub type Interface = (u8, u8, BTreeSet<u8>);

pub fn maximal_interfaces(system: &System, size: usize) -> BTreeSet<Interface> {
    let all = reachable(system, start(size), |_| true).into_iter();
    let all: BTreeSet<Interface> =
        all.map(|(leader, value, crowd)| (leader, value, occupied(crowd).collect())).collect();
    let is_below = |a: &Interface, b: &Interface| {
        (a.0, a.1) == (b.0, b.1) && a.2 != b.2 && a.2.is_subset(&b.2)
    };
    all.iter().filter(|a| !all.iter().any(|b| is_below(a, b))).cloned().collect()
}

/// Whether there is a saturated cycle with `each` contributors in every state of the interface.
pub fn has_cycle(
    system: &System,
    (leader, value, states): &Interface,
    each: usize,
    moving: bool,
) -> bool {
    let crowd =
        std::array::from_fn(|state| if states.contains(&(state as u8)) { each as u8 } else { 0 });
    returns(system, &(*leader, *value, crowd), moving, |&(_, _, crowd)| {
        occupied(crowd).all(|state| states.contains(&state))
    })
}
