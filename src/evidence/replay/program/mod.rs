//! Replay for `.throng` models.

mod drift;
mod formula;
mod lasso;
mod prospects;
mod state;
mod walker;

pub(crate) use prospects::Prospects;
pub(crate) use state::{Frame, State, Who};
pub(crate) use walker::{Taken, Walker};

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::program::{Claim, Formula, Program, Property};
use crate::model::{Run, Step};

pub(crate) fn replay(
    program: &Program,
    property: &Property,
    run: &Run,
    meter: &Meter,
) -> Result<(), Doubt> {
    let mut walker = Walker::start(program, property, run, meter)?;
    let is_ltl = matches!(property.claim, Claim::Ltl { .. });
    require!(is_ltl || run.loop_start.is_none(), "only a run for an `ltl` property has a loop");
    match &property.claim {
        Claim::Invariant(_) => {
            walk(&mut walker, &run.steps)?;
            require!(
                walker.letter(property.expressions())? == 0,
                "the invariant is true at the end of the run"
            );
        }
        Claim::Reachable(_) => {
            walk(&mut walker, &run.steps)?;
            require!(
                walker.letter(property.expressions())? == 1,
                "the condition is false at the end of the run"
            );
        }
        Claim::DeadlockFree => {
            walk(&mut walker, &run.steps)?;
            require_deadlock(&mut walker)?;
        }
        Claim::Assertions => {
            let (last, steps) =
                run.steps.split_last().ok_or_else(|| wrong!("the run has no step to fault"))?;
            walk(&mut walker, steps)?;
            in_step(steps.len(), walker.fault(last))?;
        }
        Claim::Ltl { formula, .. } => require_violation(walker, property, formula, run, meter)?,
    }
    Ok(())
}

fn in_step<T>(index: usize, result: Result<T, Doubt>) -> Result<T, Doubt> {
    result.map_err(|doubt| match doubt {
        Doubt::Wrong(flaw) => wrong!("step {index}: {flaw}"),
        stopped => stopped,
    })
}

fn walk(walker: &mut Walker, steps: &[Step]) -> Result<(), Doubt> {
    (0..steps.len()).try_for_each(|index| in_step(index, walker.take(&steps[index])).map(drop))
}

fn require_deadlock(walker: &mut Walker) -> Result<(), Doubt> {
    let (frame, mut all_rest) = (walker.state.frame([], true), true);
    for class in frame.state.classes() {
        let (local, can_step) = (frame.state.local(class), walker.can_step(&frame, class)?);
        require!(
            !can_step,
            "at the end of the run, {} can still step",
            walker.state.describe(local)
        );
        all_rest &= local.point(walker.state.program).resting;
    }
    require!(!all_rest, "at the end of the run every process is resting");
    Ok(())
}

fn require_violation(
    mut walker: Walker,
    property: &Property,
    formula: &Formula,
    run: &Run,
    meter: &Meter,
) -> Result<(), Doubt> {
    let parts = run.steps.split_at_checked(run.loop_start.unwrap_or(run.steps.len()));
    let (stem, cycle) = parts.ok_or_else(|| wrong!("the loop starts past the last step"))?;
    let mut word = vec![walker.letter(property.expressions())?];
    for (index, step) in stem.iter().enumerate() {
        in_step(index, walker.take(step))?;
        word.push(walker.letter(property.expressions())?);
    }
    if run.loop_start.is_some() {
        lasso::require_fair_loop(&mut walker, property, (cycle, stem.len()), &mut word)?;
    }
    // A lasso's last letter repeats that of the loop's start, which no formula can tell.
    let is_broken = formula::is_false(formula, &word, run.loop_start, meter)?;
    match run.loop_start {
        Some(_) => require!(is_broken, "the run satisfies the formula"),
        None => require!(is_broken, "the run has no loop, and does not yet break the formula"),
    }
    Ok(())
}
