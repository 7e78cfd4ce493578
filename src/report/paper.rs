//! Interfaces and the cycle check, for people.

use super::style::{BAD, GOOD, STRONG, paint};
use crate::model::{Cycle, Interface};

/// Of a longer list, the rest is counted.
const MOST_NAMES: usize = 24;

fn set(names: &[String]) -> String {
    match names.split_at_checked(MOST_NAMES).filter(|(_, rest)| !rest.is_empty()) {
        Some((shown, rest)) => format!("{{{}, and {} more}}", shown.join(", "), rest.len()),
        None => format!("{{{}}}", names.join(", ")),
    }
}

pub(crate) fn interfaces(interfaces: &[Interface]) -> String {
    let line = |Interface { states, leader, value }: &Interface| {
        format!("({{{}}}, {leader}, {value})\n", states.join(", "))
    };
    interfaces.iter().map(line).collect()
}

pub(crate) fn cycle(interface: &Interface, moving: bool, cycle: &Cycle) -> String {
    let Interface { states, leader, value } = interface;
    let answer = if cycle.exists {
        paint(GOOD, "There is a cycle")
    } else {
        paint(BAD, "There is no cycle")
    };
    let variant = if moving { " in which the leader moves" } else { "" };
    let why = if cycle.without_writes {
        format!("One needs no write at all: it has only reads of {value} and internal steps.")
    } else if cycle.exists {
        format!("The stable set holds {value}, so the register can come back to it.")
    } else if !cycle.stable.contains(value) {
        format!(
            "The stable set lacks {value}, so after a write the register cannot come back to it."
        )
    } else {
        format!("With the stable set, the leader has no way from {leader} back to it.")
    };
    let mut left = cycle.stable.len() + cycle.rounds.iter().map(Vec::len).sum::<usize>();
    let mut lines = vec![
        format!("{answer} on ({}, {leader}, {value}){variant}.", set(states)),
        why,
        String::new(),
        paint(STRONG, "Fixed point"),
        format!("  start    Γ is the whole domain, of size {left}"),
    ];
    for (dropped, round) in cycle.rounds.iter().zip(1..) {
        left -= dropped.len();
        lines.push(format!("  round {round:<2} drops {}, which leaves {left}", set(dropped)));
    }
    lines.push(format!("  stable   Γ = {}", set(&cycle.stable)));
    lines.extend([String::new(), paint(STRONG, "Components")]);
    let (single, larger): (Vec<_>, Vec<_>) =
        cycle.components.iter().partition(|states| states.len() == 1);
    lines.extend(larger.into_iter().map(|states| format!("  {}", set(states))));
    if !single.is_empty() {
        lines.push(format!(
            "  each by itself: {}",
            set(&single.into_iter().flatten().cloned().collect::<Vec<_>>())
        ));
    }
    lines.join("\n") + "\n"
}
