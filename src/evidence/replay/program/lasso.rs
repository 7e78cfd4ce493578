//! Whether the loop of a run can be repeated for ever, and fairly.
//!
//! Contributors that the property does not bind are interchangeable. So they may end the loop in
//! each other's places, and two that meet in one local state may swap roles there. Those who can
//! thus take each other's part form a *team*, and what is fair to one of a team is fair to all.

use rustc_hash::FxHashMap;

use super::in_step;
use super::state::{Frame, LocalId, State, Who};
use super::walker::Walker;
use crate::evidence::{Doubt, require};
use crate::math::graph::Partition;
use crate::model::Step;
use crate::model::program::machine::Class;
use crate::model::program::{Fairness, Property};

/// A process that something tells apart, or any of the others in one local state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Named(Who),
    Place(LocalId),
}

fn roles(frame: &Frame) -> impl Iterator<Item = (Class, Role)> + '_ {
    let named = frame.names.iter().map(|&who| Role::Named(who));
    frame.state.classes().zip(named.chain(frame.places.iter().map(|&place| Role::Place(place))))
}

fn role(state: &State, who: Who) -> Role {
    let is_named = state.program.process(who.process).is_leader
        || state.bound.contains(&who)
        || state.referents().any(|other| other == who);
    if is_named { Role::Named(who) } else { Role::Place(state.place_of(who)) }
}

/// Follows the roles of the loop's first state through its steps.
struct Teams {
    /// For each role that is filled, one that it began as, and how many fill it.
    filled: FxHashMap<Role, (usize, i64)>,
    partition: Partition,
    /// The first roles of those who have had a turn.
    turns: Vec<usize>,
}

impl Teams {
    fn new(start: &Frame) -> Self {
        let count = |class| {
            if let Class::Group(group) = class { start.state.crowd[group].count } else { 1 }
        };
        let filled: FxHashMap<_, _> = roles(start)
            .enumerate()
            .map(|(first, (class, role))| (role, (first, count(class))))
            .collect();
        Teams { partition: Partition::new(filled.len()), filled, turns: Vec::new() }
    }

    fn take(&mut self, walker: &mut Walker, step: &Step) -> Result<(), Doubt> {
        let referents: Vec<_> = walker.state.referents().collect();
        let taken = walker.take(step)?;
        let state = &walker.state;
        let mut earlier: FxHashMap<_, _> =
            referents.iter().map(|&who| (who, Role::Named(who))).collect();
        let unchanged = state.referents().map(|who| (who, state.place_of(who)));
        for (who, place) in taken.affected.iter().copied().chain(unchanged) {
            let is_fixed = state.leaders.contains(&who) || state.bound.contains(&who);
            earlier.entry(who).or_insert(if is_fixed {
                Role::Named(who)
            } else {
                Role::Place(place)
            });
        }
        if !taken.transition.is_maybe {
            self.turns.push(self.filled[&earlier[&taken.affected[0].0]].0);
        }
        let mut arrivals = Vec::new();
        for (who, before) in earlier {
            let (first, count) = self.filled.get_mut(&before).expect("somebody was there");
            *count -= 1;
            arrivals.push((role(state, who), *first));
            if *count == 0 {
                self.filled.remove(&before);
            }
        }
        for (role, first) in arrivals {
            let (other, count) = self.filled.entry(role).or_insert((first, 0));
            *count += 1;
            self.partition.join(first, *other);
        }
        Ok(())
    }
}

/// Takes the `steps` of a loop that starts at index `offset`, and adds the letter after each to `word`.
pub(super) fn require_fair_loop(
    walker: &mut Walker,
    property: &Property,
    (steps, offset): (&[Step], usize),
    word: &mut Vec<u64>,
) -> Result<(), Doubt> {
    let (entry, start) = (walker.state.clone(), walker.state.frame([], true));
    let mut teams = Teams::new(&start);
    for (index, step) in steps.iter().enumerate() {
        in_step(offset + index, teams.take(walker, step))?;
        word.push(walker.letter(property.expressions())?);
    }
    let mut end = walker.state.frame([], true);
    let mut drift = Vec::new();
    for &at in &entry.counters {
        drift.extend(
            std::mem::replace(end.state.hub_cell_mut(at), entry.hub_cell(at))
                .checked_sub(entry.hub_cell(at)),
        );
    }
    let is_closed = end.state == start.state && drift.len() == entry.counters.len();
    require!(is_closed, "the loop does not end as it began");
    for (first, (_, role)) in roles(&end).enumerate() {
        teams.partition.join(first, teams.filled[&role].0);
    }
    let Teams { mut partition, turns, .. } = teams;
    let mut waiting = FxHashMap::default();
    for (first, (class, role)) in roles(&start).enumerate() {
        let binding = entry.bound.iter().position(|&who| role == Role::Named(who));
        let local = start.state.local(class);
        let fairness = binding.map_or(entry.program.process(local.process).fairness, |at| {
            property.bound[at].fairness
        });
        waiting.extend(fairness.is_fair().then(|| (partition.root(first), (fairness, local))));
    }
    for first in turns {
        waiting.remove(&partition.root(first));
    }

    // The second round stands for all later ones, and looks at those who have had no turn.
    let drifts = drift.iter().any(|&slope| slope != 0);
    walker.state = entry;
    walker.state.slopes.clone_from(&drift);
    let mut teams = Teams::new(&start);
    for index in 0..=steps.len() {
        if waiting.is_empty() && !drifts {
            return Ok(());
        }
        walker.letter(property.expressions())?;
        let frame = walker.state.frame([], true);
        for (class, role) in roles(&frame) {
            let team = partition.root(teams.filled[&role].0);
            let Some(&(fairness, _)) = waiting.get(&team) else { continue };
            let can_step = walker.can_step(&frame, class)?;
            require!(
                !can_step || fairness == Fairness::Weak,
                "the loop is unfair: {} is able to step again and again, and never does",
                walker.state.describe(frame.state.local(class))
            );
            if !can_step && fairness == Fairness::Weak {
                waiting.remove(&team);
            }
        }
        if let Some(step) = steps.get(index) {
            in_step(offset + index, teams.take(walker, step))?;
        }
    }
    require!(walker.state.slopes == drift, "the loop does not end as it began");
    let starved = waiting
        .values()
        .filter(|(fairness, _)| *fairness == Fairness::Weak)
        .map(|(_, local)| local)
        .min();
    starved.map_or(Ok(()), |local| {
        let who = walker.state.describe(local);
        Err(Doubt::Wrong(format!(
            "the loop is unfair: {who} is always able to step and never does"
        )))
    })
}
