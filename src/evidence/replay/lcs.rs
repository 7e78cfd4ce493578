//! Replay for the paper's systems.

use rustc_hash::FxHashSet;

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::lcs::{Automaton, Check, CheckKind, Lcs, Op, State, Value};
use crate::model::{Run, Step};

#[derive(Clone, PartialEq)]
struct Configuration {
    leader: State,
    memory: Value,
    counts: Vec<u64>,
}

pub(super) fn replay(lcs: &Lcs, check: &Check, run: &Run, meter: &Meter) -> Result<(), Doubt> {
    let size = run.contributors.get(Lcs::CONTRIBUTOR).filter(|_| run.contributors.len() == 1);
    let mut now = Configuration {
        leader: lcs.leader.initial,
        memory: lcs.initial_value,
        counts: vec![0; lcs.contributor.states.len()],
    };
    now.counts[lcs.contributor.initial.index()] =
        *size.ok_or_else(|| wrong!("the run must give the number of `contributor` alone"))?;
    let steps_of = |automaton: &Automaton| -> FxHashSet<_> {
        automaton.transitions.iter().map(|step| (step.from, step.op, step.to)).collect()
    };
    let (leader_steps, contributor_steps) = (steps_of(&lcs.leader), steps_of(&lcs.contributor));
    let finals = lcs.finals(check);
    let mut at_loop_start = None;
    let mut final_in_loop = false;
    for (index, step) in run.steps.iter().enumerate() {
        meter.tick(6)?;
        if run.loop_start == Some(index) {
            at_loop_start = Some(now.clone());
        }
        let is_leader = step.process == Lcs::LEADER;
        require!(is_leader || step.process == Lcs::CONTRIBUTOR, "step {index}: no such process");
        let (automaton, steps) = if is_leader {
            (&lcs.leader, &leader_steps)
        } else {
            (&lcs.contributor, &contributor_steps)
        };
        let Step { process, count, from, to, op, .. } = step;
        let (from, op, to) =
            resolve(lcs, automaton, step).filter(|found| steps.contains(found)).ok_or_else(
                || wrong!("step {index}: the {process} has no step `{from} -> {to} {op}`"),
            )?;
        now.memory = op.apply(now.memory).ok_or_else(|| {
            wrong!("step {index}: `{}` finds `{}`", step.op, lcs.value_name(now.memory))
        })?;
        let present =
            if is_leader { u64::from(now.leader == from) } else { now.counts[from.index()] };
        require!(
            (1..=present).contains(count),
            "step {index}: {count} cannot leave `{}`, where there are {present}",
            step.from
        );
        if is_leader {
            now.leader = to;
        } else {
            now.counts[from.index()] -= count;
            now.counts[to.index()] += count;
        }
        final_in_loop |= at_loop_start.is_some()
            && finals[now.leader.index()]
            && (is_leader || check.kind == CheckKind::FinitelyOften);
    }
    if check.kind == CheckKind::Never {
        require!(run.loop_start.is_none(), "a run for `never` has no loop");
        let end = lcs.leader.name(now.leader);
        require!(finals[now.leader.index()], "the run ends in `{end}`, which the check allows");
    } else {
        let before = at_loop_start.ok_or_else(|| wrong!("the run has no step in a loop"))?;
        require!(before == now, "the loop does not end as it began");
        require!(final_in_loop, "the loop does not meet a state that the check names");
    }
    Ok(())
}

fn resolve(lcs: &Lcs, automaton: &Automaton, step: &Step) -> Option<(State, Op, State)> {
    let op = match step.op.split_at_checked(1) {
        Some(("!", value)) => Op::Write(lcs.value(value)?),
        Some(("?", value)) => Op::Read(lcs.value(value)?),
        _ if step.op.is_empty() => Op::Internal,
        _ => return None,
    };
    Some((automaton.state(&step.from)?, op, automaton.state(&step.to)?))
}
