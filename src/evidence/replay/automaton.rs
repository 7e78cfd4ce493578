//! Replay for threshold automata. A step that is taken many times in a row is judged at those few
//! points where a comparison changes, so a run of any size is cheap.

use rustc_hash::FxHashMap;

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::automaton::{Automaton, Form, Formula, Sort, Truths, value};
use crate::model::{Datum, Run, Step};

/// Confirms that `run` is one of the automaton, and makes `violation` true.
pub(crate) fn replay(
    automaton: &Automaton,
    violation: Formula,
    run: &Run,
    meter: &Meter,
) -> Result<(), Doubt> {
    let formulas = &automaton.formulas;
    match run.loop_start {
        None => {
            require!(!formulas.is_endless(violation), "the run must say that it idles for ever")
        }
        Some(at) => {
            require!(at == run.steps.len(), "a run of an automaton has no loop but to idle")
        }
    }
    let evaluate = |parts: &[Formula], next: Option<&Truths>, state: &[i64]| {
        meter.tick(formulas.ticks(parts) + state.len() / 8)?;
        Ok::<_, Doubt>(formulas.evaluate(parts, next, |form| value(form, state) >= 0))
    };
    let mut state = start(automaton, run)?;
    let is_start = evaluate(&formulas.parts([automaton.start]), None, &state)?.has(automaton.start);
    require!(is_start, "the start of the run breaks the `assumptions` or the `inits`");
    meter.tick(4 * automaton.rules.len())?;
    let rules: FxHashMap<_, _> = (automaton.rules.iter())
        .map(|rule| ([automaton.name(rule.from), automaton.name(rule.to), &rule.op], rule))
        .collect();
    let (observed, mut states) = (formulas.parts([violation]), Vec::new());
    for (index, Step { process, from, to, op, count, .. }) in run.steps.iter().enumerate() {
        let rule =
            rules.get(&[from, to, op].map(String::as_str)).filter(|_| *process == automaton.name);
        let rule = rule.ok_or_else(|| {
            wrong!("step {index}: {process} has no rule `{op}` from `{from}` to `{to}`")
        })?;
        let count = i64::try_from(*count).ok().filter(|&count| count > 0);
        let count = count.ok_or_else(|| wrong!("step {index}: its count is out of range"))?;
        require!(state[rule.from.index()] > 0, "step {index}: nobody is in `{from}`");
        let after = |count| {
            let after = rule.after(&state, count);
            after.ok_or_else(|| wrong!("step {index}: it takes more than there is, or overflows"))
        };
        let now = |form: &Form| value(form, &state);
        let guard = formulas.parts([rule.guard]);
        for turn in automaton.turns(&guard, rule, count, now) {
            let holds = evaluate(&guard, None, &after(turn)?)?.has(rule.guard);
            require!(
                holds,
                "step {index}: the guard of `{op}` is false after {turn} of {count} uses"
            );
        }
        for turn in automaton.turns(&observed, rule, count, now) {
            meter.tick(formulas.ticks(&observed) + state.len() / 4)?;
            states.push(after(turn)?);
        }
        state = after(count)?;
    }
    let mut truths = evaluate(&observed, None, &state)?;
    for state in states.iter().rev() {
        truths = evaluate(&observed, Some(&truths), state)?;
    }
    require!(truths.has(violation), "the run meets the specification");
    Ok(())
}

fn start(automaton: &Automaton, run: &Run) -> Result<Vec<i64>, Doubt> {
    let first = |(name, sort): &(String, Sort)| {
        let value = match (sort, run.start.get(name)) {
            (Sort::Parameter, _) => run.parameters.get(name).and_then(|&n| n.try_into().ok()),
            (_, None) => Some(0),
            (_, Some(&Datum::Int(value @ 0..))) => Some(value),
            _ => None,
        };
        value.ok_or_else(|| wrong!("the run must start with a natural number for `{name}`"))
    };
    let state = automaton.variables.iter().map(first).collect::<Result<Vec<_>, _>>()?;
    let size = value(&automaton.size(), &state);
    let stated = run.contributors.get(&automaton.name).filter(|_| run.contributors.len() == 1);
    require!(stated.is_some_and(|&n| size == n.into()), "the run starts with {size} processes");
    Ok(state)
}
