//! Replay for `.throng` models.

mod formula;
mod lasso;
mod state;

use state::State;

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::program::{Claim, Expr, Formula, Program, Property};
use crate::model::{Run, Step};

pub(super) fn replay(
    program: &Program,
    property: &Property,
    run: &Run,
    meter: &Meter,
) -> Result<(), Doubt> {
    let mut state = State::start(program, property, run, meter)?;
    let is_ltl = matches!(property.claim, Claim::Ltl { .. });
    require!(is_ltl || run.loop_start.is_none(), "only a run for an `ltl` property has a loop");
    match &property.claim {
        Claim::Invariant(condition) => {
            walk(&mut state, &run.steps)?;
            require!(!state.holds(condition)?, "the invariant is true at the end of the run");
        }
        Claim::Reachable(condition) => {
            walk(&mut state, &run.steps)?;
            require!(state.holds(condition)?, "the condition is false at the end of the run");
        }
        Claim::DeadlockFree => {
            walk(&mut state, &run.steps)?;
            require_deadlock(&state)?;
        }
        Claim::Assertions => {
            let (last, steps) =
                run.steps.split_last().ok_or_else(|| wrong!("the run has no step to fault"))?;
            walk(&mut state, steps)?;
            in_step(steps.len(), state.require_fault(last))?;
        }
        Claim::Ltl { formula, atoms, .. } => {
            require_violation(state, property, formula, atoms, run, meter)?;
        }
    }
    Ok(())
}

fn in_step<T>(index: usize, result: Result<T, Doubt>) -> Result<T, Doubt> {
    result.map_err(|doubt| match doubt {
        Doubt::Wrong(flaw) => wrong!("step {index}: {flaw}"),
        stopped => stopped,
    })
}

fn walk(state: &mut State, steps: &[Step]) -> Result<(), Doubt> {
    (0..steps.len()).try_for_each(|index| in_step(index, state.take(&steps[index])).map(drop))
}

fn require_deadlock(state: &State) -> Result<(), Doubt> {
    let mut all_rest = true;
    for (local, _) in state.occupied() {
        let can_step = state.can_step(local, state.shared())?;
        require!(!can_step, "at the end of the run, {} can still step", state.describe(local));
        all_rest &= state.point(local).resting;
    }
    require!(!all_rest, "at the end of the run every process is resting");
    Ok(())
}

fn require_violation(
    mut state: State,
    property: &Property,
    formula: &Formula,
    atoms: &[Expr],
    run: &Run,
    meter: &Meter,
) -> Result<(), Doubt> {
    let letter = |state: &State| {
        meter.tick(4 * atoms.len())?;
        let add = |letter: u64, atom| Ok(letter << 1 | u64::from(state.holds(atom)?));
        atoms.iter().rev().try_fold(0, add) as Result<u64, Doubt>
    };
    let mut word = vec![letter(&state)?];
    let mut lasso = None;
    for index in 0..=run.steps.len() {
        if run.loop_start == Some(index) {
            lasso = Some(lasso::Loop::enter(&state));
        }
        let Some(step) = run.steps.get(index) else { break };
        let (who, from) = in_step(index, state.take(step))?;
        if let Some(lasso) = &mut lasso {
            lasso.record(who, from, &state);
        }
        word.push(letter(&state)?);
    }
    require!(lasso.is_some() || run.loop_start.is_none(), "the loop starts past the last step");
    if let Some(lasso) = lasso {
        lasso.require_closed(&state)?;
        lasso.require_fair(&state, property)?;
    }
    // A lasso's last letter repeats that of the loop's start, which no formula can tell.
    let is_broken = formula::is_false(formula, &word, run.loop_start, meter)?;
    match run.loop_start {
        Some(_) => require!(is_broken, "the run satisfies the formula"),
        None => require!(is_broken, "the run has no loop, and does not yet break the formula"),
    }
    Ok(())
}
