//! The two halves of deciding a property, and both in turn for the questions on the side.

use super::increasing::IncreasingInstances;
use super::proof::{self, Merging, Proved};
use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Finding, Outcome};
use crate::model::Certificate;
use crate::model::program::instances::Sizes;
use crate::model::program::{BinaryOp, Claim, Expr, Property};

/// What the search for a state in which a property cannot be evaluated may cost, where it has no end.
const FAULT_TICKS: u64 = 4_000_000;
/// The first budget where two methods take turns.
const FIRST_TICKS: u64 = 250_000;

/// Is told what is known while a property is open.
pub(super) type Note<'a> = &'a dyn Fn(String);

/// Whether there are finitely many states to search.
pub(super) fn is_finite(question: &Question, sizes: Sizes) -> bool {
    let program = question.program;
    (!matches!(sizes, Sizes::Any) || program.kinds().next().is_none())
        && program.parameters.iter().all(|parameter| parameter.fixed.is_some())
        && program.counters().is_empty()
}

/// An invariant that is true wherever `property` can be evaluated, if the types leave that open.
fn evaluability(property: &Property) -> Option<Property> {
    let join = |op| move |left, right| Expr::Binary(op, Box::new(left), Box::new(right));
    let evaluated = property
        .expressions()
        .iter()
        .map(|expr| join(BinaryOp::Or)(expr.clone(), Expr::Constant(1)));
    let all = evaluated.filter(|_| property.may_fault).reduce(join(BinaryOp::And))?;
    Some(Property { claim: Claim::Invariant(all), ..property.clone() })
}

/// Searches until there is a run or no instance is left, which may be never.
pub(super) fn search(
    question: &Question,
    sizes: Sizes,
    certify: bool,
    note: Note,
    meter: &Meter,
) -> Result<Finding, Stop> {
    if let Some(property) = evaluability(question.property) {
        let ticks = if is_finite(question, sizes) { u64::MAX } else { FAULT_TICKS };
        let found = meter
            .capped(ticks, || exhaust(&question.about(&property), sizes, false, &|_| {}, meter))?;
        if let Some(error @ Finding { outcome: Outcome::BadProperty(_), .. }) = found {
            return Ok(error);
        }
    }
    exhaust(question, sizes, certify, note, meter)
}

fn exhaust(
    question: &Question,
    sizes: Sizes,
    certify: bool,
    note: Note,
    meter: &Meter,
) -> Result<Finding, Stop> {
    let mut search = IncreasingInstances::new(question, sizes, meter)?;
    search.listing = certify.then(Default::default);
    let outcome = loop {
        if search.is_over() {
            break Outcome::NoRun(
                search.listing.take().map(|listing| Certificate::States(listing.states)),
            );
        }
        let round = search.round(meter);
        search.progress().into_iter().for_each(note);
        if let Some(outcome) = round? {
            break outcome;
        }
    };
    Ok(Finding::new(outcome).stat("states", search.states))
}

/// A proof for every size holds for fixed ones too, and is often the easier to find.
pub(super) fn prove<'a>(
    question: &'a Question,
    (sizes, merging): (Sizes, Merging),
    note: Note,
    meter: &Meter,
) -> Result<Option<Proved<'a>>, Stop> {
    // The automaton loses sight of the runs that cannot break the formula, but not so of its faults.
    if let Some(property) = evaluability(question.property).filter(|_| question.is_temporal())
        && prove(&question.about(&property), (sizes, merging), note, meter)?.is_none()
    {
        return Ok(None);
    }
    let Sizes::Exactly(_) = sizes else {
        return proof::prove(question, (sizes, merging), note, meter);
    };
    let (mut scopes, mut ticks) = (vec![Sizes::Any, sizes], 16 * FIRST_TICKS);
    while !scopes.is_empty() {
        for scope in std::mem::take(&mut scopes) {
            match meter.capped(ticks, || proof::prove(question, (scope, merging), note, meter))? {
                Some(Some(proved)) => return Ok(Some(proved)),
                Some(None) => {}
                None => scopes.push(scope),
            }
        }
        ticks = ticks.saturating_mul(4);
    }
    Ok(None)
}

/// Searches and tries to prove in turn, for about `most` ticks in all.
pub(super) fn decide(
    question: &Question,
    sizes: Sizes,
    most: u64,
    meter: &Meter,
) -> Result<Option<Outcome>, Stop> {
    let in_turn = || {
        let (mut ticks, mut may_prove) = (FIRST_TICKS, !is_finite(question, sizes));
        loop {
            let share = if may_prove { ticks } else { u64::MAX };
            if let Some(finding) =
                meter.capped(share, || exhaust(question, sizes, false, &|_| {}, meter))?
            {
                return Ok(finding.outcome);
            }
            match meter
                .capped(4 * ticks, || prove(question, (sizes, Merging::On), &|_| {}, meter))?
            {
                Some(Some(_)) => return Ok(Outcome::NoRun(None)),
                Some(None) => may_prove = false,
                None => ticks *= 4,
            }
        }
    };
    meter.capped(most, in_turn)
}
