//! Brute force on configurations, straight from the paper's definitions.

use std::collections::{BTreeSet, HashSet};

use crate::system::{Kind, Op, System};

/// The leader's state, the register, and the sorted states of the contributors.
pub type Configuration = (u8, u8, Vec<u8>);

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
    let mut successors = Vec::new();
    for &(_, op, to) in system.leader.iter().filter(|step| step.0 == *leader) {
        successors.extend(after(op).map(|memory| ((to, memory, crowd.clone()), true)));
    }
    for &(from, op, to) in &system.contributor {
        if let (Some(mover), Some(memory)) =
            (crowd.iter().position(|&state| state == from), after(op))
        {
            let mut crowd = crowd.clone();
            crowd[mover] = to;
            crowd.sort_unstable();
            successors.push(((*leader, memory, crowd), false));
        }
    }
    successors
}

fn reachable(
    system: &System,
    start: Configuration,
    allowed: impl Fn(&Configuration) -> bool,
) -> HashSet<Configuration> {
    let (mut seen, mut work) = (HashSet::new(), vec![start]);
    while let Some(configuration) = work.pop() {
        if allowed(&configuration) && seen.insert(configuration.clone()) {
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
    let (mut seen, mut work) = (HashSet::new(), successors(system, start));
    while let Some((configuration, moved)) = work.pop() {
        if configuration == *start && (moved || !moving) {
            return true;
        }
        if allowed(&configuration) && seen.insert((configuration.clone(), moved)) {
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
    let all = reachable(system, (0, 0, vec![0; size]), |_| true);
    all.iter().filter(|configuration| system.finals.contains(&configuration.0)).any(
        |configuration| {
            system.kind == Kind::Never
                || returns(system, configuration, system.kind == Kind::Entered, |_| true)
        },
    )
}

pub type Interface = (u8, u8, BTreeSet<u8>);

pub fn maximal_interfaces(system: &System, size: usize) -> BTreeSet<Interface> {
    let all = reachable(system, (0, 0, vec![0; size]), |_| true).into_iter();
    let all: BTreeSet<Interface> =
        all.map(|(leader, value, crowd)| (leader, value, crowd.into_iter().collect())).collect();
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
    let crowd = states.iter().flat_map(|&state| vec![state; each]).collect();
    returns(system, &(*leader, *value, crowd), moving, |(_, _, crowd)| {
        crowd.iter().all(|state| states.contains(state))
    })
}
