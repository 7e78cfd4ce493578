//! The search for a state among very many, with a fixed number of contributors or none.
//!
//! A sweep with the partial order reduction of [`Packed`] decides which goals are met, and keeps
//! nothing but the states. Only when it meets one does a second sweep start, without the reduction
//! and with all levels kept, to give a shortest run.

mod levels;

use levels::{Sweep, Worker};

use super::product::{Goal, Goals, Packed, Product, Scope};
use super::safety::Target;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Finding, Outcome, workers_for};
use crate::model::program::{Cell, Program};
use crate::model::{Count, Source};

/// More contributors are cheaper to count than to list.
const MOST_MEMBERS: Count = 24;
/// Their starts are written out in every order.
const MOST_MEMBER_STARTS: u64 = 1 << 12;

/// Whether a sweep can look for `goals` with `crowd` members of each kind.
pub(super) fn applies(program: &Program, crowd: &[Count], goals: usize) -> bool {
    let values = |cell: &Cell| cell.starts().end().abs_diff(*cell.starts().start());
    let mut starts = 1u64;
    for (kind, &members) in program.kinds().zip(crowd) {
        let process = program.process(kind);
        if members > MOST_MEMBERS || !Product::fits_in_word(process) {
            return false;
        }
        for cell in &process.locals {
            starts = starts.saturating_mul(values(cell).saturating_add(1).saturating_pow(members));
        }
    }
    starts <= MOST_MEMBER_STARTS
        && crowd.iter().sum::<Count>() <= MOST_MEMBERS
        && goals <= Goals::BITS as usize
}

/// Gives `submit` the property and the finding of each of `targets`, as soon as it can. Their goals
/// are values, faults or deadlock.
pub(super) fn decide(
    scope: &Scope,
    crowd: &[Count],
    targets: &[Target],
    source: &Source,
    mut submit: impl FnMut(usize, Finding) -> Result<(), Stop>,
    meter: &Meter,
) -> Result<(), Stop> {
    let goals: &[_] = &targets.iter().map(|target| target.goal).collect::<Vec<_>>();
    let mut report = |goal: usize, outcome, states: usize| {
        let finding = Finding::new(outcome).stat("hub states", states);
        submit(targets[goal].property, finding.stat("contributor states", 0).stat("nodes", states))
    };
    let worker = || {
        let product = Product::with_members(scope.clone(), crowd, meter)?;
        Ok(Worker::new(Packed::new(product, goals, meter)?))
    };
    let mut workers = vec![worker()?];
    let (width, threads) = (workers[0].packed.width(), meter.cores().all());
    let [mut reduced, mut full] = [true, false].map(|kind| Sweep::new(width, kind, threads));
    let each = |set: Goals| (0..goals.len()).filter(move |goal| set >> goal & 1 == 1);
    // The goals without an answer, and those of them that are known to be met.
    let (mut open, mut met) = (each(Goals::MAX).map(|goal| 1 << goal).sum::<Goals>(), 0);
    while open != 0 {
        let sweep = if met == 0 { &mut reduced } else { &mut full };
        if !sweep.has_more(meter)? {
            if met != 0 {
                return Err(Stop::internal("a goal is met only in the reduced search"));
            }
            return each(open)
                .try_for_each(|goal| report(goal, Outcome::NoRun(None), sweep.stored()));
        }
        let busy = workers_for(sweep.useful_workers(), meter);
        while workers.len() < busy {
            workers.push(worker()?);
        }
        let hits = sweep.advance(&mut workers[..busy], open, meter)?;
        if met == 0 {
            met = hits.goals;
            if met == open {
                // Its memory is better spent on the run.
                reduced = Sweep::new(width, true, threads);
            }
            continue;
        }
        for goal in each(hits.goals) {
            let by_value = matches!(goals[goal], Goal::Value(..));
            let way = full.way(&mut workers[0], (&hits, goal, by_value), meter)?;
            let trace = workers[0].packed.trace(way, meter)?;
            let run = targets[goal].run(&workers[0].packed.product, source, &trace, meter)?;
            report(goal, Outcome::Run(run), full.stored())?;
        }
        (open, met) = (open & !hits.goals, met & !hits.goals);
    }
    Ok(())
}

/// Sweeps on one core until `is_enough` or to the end, for what the product then knows of the steps.
pub(super) fn survey<'a>(
    scope: &Scope<'a>,
    crowd: &[Count],
    is_enough: impl Fn(&Product) -> bool,
    meter: &Meter,
) -> Result<Product<'a>, Stop> {
    let product = Product::with_members(scope.clone(), crowd, meter)?;
    let mut worker = Worker::new(Packed::new(product, &[], meter)?);
    let (mut sweep, mut next_look) = (Sweep::new(worker.packed.width(), true, 1), 0);
    while sweep.has_more(meter)? {
        sweep.advance(std::slice::from_mut(&mut worker), 0, meter)?;
        if sweep.stored() >= next_look {
            if is_enough(&worker.packed.product) {
                break;
            }
            next_look = sweep.stored() * 3 / 2;
        }
    }
    Ok(worker.packed.product)
}
