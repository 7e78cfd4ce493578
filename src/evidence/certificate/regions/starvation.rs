//! What fairness says of a run that stays in one part for ever.
//!
//! A *seat* is a region together with a named process or a place. Follow one process from seat to
//! seat while others step. If it can never again come to a turn of its own, it is *stranded*. One
//! that is strongly fair is then in the end never able to step. One that is weakly fair must be
//! unable again and again, so nobody is in a seat from which that cannot happen either.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::graph::{Edge, Node};
use super::liveness::Cycles;
use crate::budget::{Meter, Stop};
use crate::math::graph::Lists;
use crate::math::linear::{Form, Var};
use crate::model::counters::{Actor, HubId};
use crate::model::program::Fairness;

pub(crate) type Starving = BTreeSet<(HubId, Actor)>;
type Seats = IndexSet<(usize, Actor), FxBuildHasher>;

/// New constraints that hold in the regions of `part` from some time on, and who would starve else.
pub(super) fn consequences(
    cycles: &mut Cycles,
    part: &[Edge],
    meter: &Meter,
) -> Result<(Vec<(usize, Form)>, Starving), Stop> {
    let seats = seats(cycles, part, meter)?;
    let (mut known, mut starving) = (Vec::new(), BTreeSet::new());
    if seats.is_empty() {
        return Ok((known, starving));
    }
    let links = links(cycles, part, &seats, meter)?;
    let sources = Lists::new(seats.len(), links.iter().map(|&(from, to)| (to as usize, from)));
    let turns = part.iter().filter(|edge| edge.case.is_turn);
    let turns = turns.filter_map(|edge| seats.get_index_of(&(edge.from, edge.case.mover?)));
    let mut has_turn = vec![false; seats.len()];
    spread(&mut has_turn, turns.collect(), &sources);

    // If no step here changes what a process waits for, one that is ever able to step always is.
    let hub = cycles.nodes[part[0].from].id;
    let is_one_hub = part.iter().all(|edge| cycles.nodes[edge.from].id == hub);
    let changing: FxHashSet<Var> =
        part.iter().flat_map(|edge| &edge.case.update).map(|update| update.0).collect();
    let is_still = |guards: &[&[Form]]| {
        is_one_hub
            && guards
                .iter()
                .copied()
                .flatten()
                .flat_map(Form::vars)
                .all(|var| !changing.contains(&var))
    };
    let mut is_excused = has_turn.clone();
    let stranded = || seats.iter().enumerate().filter(|&(seat, _)| !has_turn[seat]);
    let mut always_able = vec![false; seats.len()];
    for (seat, &(region, actor)) in stranded() {
        let node = &cycles.nodes[region];
        let there = node.tableau.with([&presence(actor)], meter)?;
        let unable =
            there.map(|there| node.avoiding(&there, &guards(node, actor), meter)).transpose()?;
        always_able[seat] = unable.flatten().is_none();
    }
    spread(
        &mut is_excused,
        stranded().map(|(seat, _)| seat).filter(|&seat| !always_able[seat]).collect(),
        &sources,
    );
    let moved: FxHashSet<Actor> = links
        .iter()
        .map(|&(from, to)| (seats[from as usize].1, seats[to as usize].1))
        .filter(|(from, to)| from != to)
        .map(|(from, _)| from)
        .collect();
    for (seat, &(region, actor)) in stranded() {
        let (node, before) = (&cycles.nodes[region], known.len());
        let (hub, guards) = (node.id.expect("a part holds regions alone"), guards(node, actor));
        let is_strong = cycles.system.fairness(hub, actor) == Fairness::Strong
            || (is_still(&guards) && !moved.contains(&actor));
        if !is_excused[seat] || (is_strong && always_able[seat]) {
            known.push((region, presence(actor).complement()));
        } else if is_strong {
            for guard in guards {
                known.extend(sole_obstacle(node, guard, meter)?.map(|form| (region, form)));
            }
        }
        starving.extend((known.len() > before).then_some((hub, actor)));
    }
    Ok((known, starving))
}

/// That somebody is there.
fn presence(actor: Actor) -> Form {
    match actor {
        Actor::Named(_) => Form::constant(0),
        Actor::Place(place) => Form::var(place, -1),
    }
}

fn guards<'n>(node: &'n Node, actor: Actor) -> Vec<&'n [Form]> {
    let cases = node.hub.cases.iter().filter(|case| case.is_sure && case.mover == Some(actor));
    cases.map(|case| &case.guard[..]).collect()
}

/// What follows from `guard` being false, if it can be true and that is one constraint.
fn sole_obstacle(node: &Node, guard: &[Form], meter: &Meter) -> Result<Option<Form>, Stop> {
    if node.tableau.with(guard, meter)?.is_none() {
        return Ok(None);
    }
    for (index, form) in guard.iter().enumerate() {
        let Some(states) = node.tableau.with([form], meter)? else { continue };
        let mut others = guard.iter().enumerate().filter(|&(other, _)| other != index);
        if others
            .try_fold(true, |all, (_, other)| Ok::<_, Stop>(all && states.implies(other, meter)?))?
        {
            return Ok(Some(form.complement()));
        }
    }
    Ok(None)
}

/// The seats of fair processes that may be taken. Places that are known to be empty leave their regions.
fn seats(cycles: &mut Cycles, part: &[Edge], meter: &Meter) -> Result<Seats, Stop> {
    let mut seats = Seats::default();
    for region in BTreeSet::from_iter(part.iter().map(|edge| edge.from)) {
        let node = &mut cycles.nodes[region];
        let mut places = Vec::new();
        for &place in &node.places {
            places.extend(node.tableau.allows(&Form::var(place, -1), meter)?.then_some(place));
        }
        node.places = places;
        let actors = (0..node.hub.named.len())
            .map(Actor::Named)
            .chain(node.places.iter().map(|&place| Actor::Place(place)));
        let hub = node.id.expect("a part holds regions alone");
        seats.extend(
            actors
                .filter(|&actor| cycles.system.fairness(hub, actor).is_fair())
                .map(|actor| (region, actor)),
        );
    }
    Ok(seats)
}

/// From which seat to which a process can come with no turn of its own.
fn links(
    cycles: &Cycles,
    part: &[Edge],
    seats: &Seats,
    meter: &Meter,
) -> Result<Vec<(u32, u32)>, Stop> {
    let mut links = Vec::new();
    let mut stays = FxHashSet::default();
    for edge in part {
        let (case, places) = (edge.case, &cycles.nodes[edge.from].places);
        let mut moves = case.moves.clone();
        let states = if case.transfers.is_empty() { None } else { cycles.states(edge, meter)? };
        for (states, &(from, to)) in
            states.iter().flat_map(|states| case.transfers.iter().map(move |t| (states, t)))
        {
            // A transfer moves those who are not drawn, and there may be none.
            let drawn = case.moves.iter().filter(|step| step.0 == Actor::Place(from)).count()
                + usize::from(case.is_turn && case.mover == Some(Actor::Place(from)));
            let some_left = Form::var(from, -1 - drawn as i64);
            moves.extend(
                states.allows(&some_left, meter)?.then_some((Actor::Place(from), Actor::Place(to))),
            );
        }
        if !case.transfers.is_empty() || stays.insert((edge.from, edge.to)) {
            let staying = places
                .iter()
                .filter(|&&place| case.transfers.iter().all(|transfer| transfer.0 != place));
            moves.extend(staying.map(|&place| (Actor::Place(place), Actor::Place(place))));
        }
        meter.tick(2 + 2 * moves.len())?;
        let seat = |region, actor| seats.get_index_of(&(region, actor)).map(|seat| seat as u32);
        links.extend(
            moves.into_iter().filter_map(|(from, to)| seat(edge.from, from).zip(seat(edge.to, to))),
        );
    }
    Ok(links)
}

/// Marks the seats in `open`, and all from which links lead to them.
fn spread(marked: &mut [bool], mut open: Vec<usize>, sources: &Lists<u32>) {
    while let Some(seat) = open.pop() {
        if !std::mem::replace(&mut marked[seat], true) {
            open.extend(sources[seat].iter().map(|&source| source as usize));
        }
    }
}
