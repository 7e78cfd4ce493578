//! Puts the firings of a solution in an order in which they can happen, greedily. It does so for
//! fractions too, since what is in their way tells how to refine the schema.

use std::cmp::Reverse;

use super::solution::Solution;
use crate::budget::{Meter, Stop};
use crate::evidence::Schema;
use crate::model::automaton::{Automaton, Form, Formula, Node, Rule, Sort, Var, value};
use crate::model::{Datum, Run, Source, Step};

/// Rules in order, each with how often it fires.
pub(super) type Steps = Vec<(usize, i64)>;

/// A state from which none of the rules that are left in a segment can fire.
pub(super) struct Jam {
    pub segment: usize,
    pub state: Vec<i64>,
    pub rules: Vec<usize>,
}

pub(super) fn schedule(
    schema: &Schema,
    solution: &Solution,
    meter: &Meter,
) -> Result<Result<Steps, Jam>, Stop> {
    let context = schema.context;
    let (formulas, rules) = (context.formulas, &context.automaton.rules);
    let is_temporal =
        |&part: &Formula| matches!(formulas.node(part), Node::Always(_) | Node::Eventually(_));
    let mut steps = Steps::new();
    for (segment, firings) in solution.firings.iter().enumerate().filter(|(_, f)| !f.is_empty()) {
        let invariants =
            schema.cuts[segment].facts.iter().filter_map(|fact| match *formulas.node(fact) {
                Node::Always(part) if !formulas.parts([part]).iter().any(is_temporal) => Some(part),
                _ => None,
            });
        let invariants: Vec<_> = invariants.collect();
        let order =
            Order { schema, solution, watched: formulas.parts(invariants.clone()), invariants };
        // Rules whose guard can turn false go first. The rest go downstream, or else upstream.
        let mut firings = firings.clone();
        let key = |id: usize| {
            (context.stable.has(rules[id].guard), context.ranks[rules[id].from.index()])
        };
        firings.sort_by_key(|&(id, _)| (key(id).0, Reverse(key(id).1)));
        let mut found = order.greedy(segment, firings.clone(), meter)?;
        if found.is_err() {
            firings.sort_by_key(|&(id, _)| key(id));
            found = order.greedy(segment, firings, meter)?.or(found);
        }
        match found {
            Ok(more) => steps.extend(more),
            Err(jam) => return Ok(Err(jam)),
        }
    }
    Ok(Ok(steps))
}

struct Order<'a> {
    schema: &'a Schema<'a>,
    solution: &'a Solution,
    /// What has to hold in every state of the segment, and the parts of that.
    invariants: Vec<Formula>,
    watched: Vec<Formula>,
}

impl Order<'_> {
    fn greedy(
        &self,
        segment: usize,
        mut left: Steps,
        meter: &Meter,
    ) -> Result<Result<Steps, Jam>, Stop> {
        /// A few processes that go round a cycle many times make a run too long to show.
        const MOST_STEPS: usize = 100_000;
        let (mut state, mut steps) = (self.solution.states[segment].clone(), Steps::new());
        while !left.is_empty() {
            let before = steps.len();
            for (id, wanted) in &mut left {
                let rule = &self.schema.context.automaton.rules[*id];
                let count = self.most(rule, &state, *wanted, meter)?;
                if let Some(after) = rule.after(&state, count).filter(|_| count > 0) {
                    (state, *wanted) = (after, *wanted - count);
                    steps.push((*id, count));
                }
            }
            left.retain(|&(_, wanted)| wanted > 0);
            if steps.len() == before || steps.len() > MOST_STEPS {
                return Ok(Err(Jam {
                    segment,
                    state,
                    rules: left.iter().map(|rule| rule.0).collect(),
                }));
            }
        }
        Ok(Ok(steps))
    }

    /// How often in a row `rule` can fire, up to `wanted`.
    fn most(&self, rule: &Rule, state: &[i64], wanted: i64, meter: &Meter) -> Result<i64, Stop> {
        let automaton = self.schema.context.automaton;
        let formulas = &automaton.formulas;
        meter.tick(4 + state.len() / 16)?;
        let losses = rule.effect.iter().filter(|change| change.1 < 0);
        let mut count = losses.map(|&(var, by)| state[var.index()] / -by).fold(wanted, i64::min);
        if count == 0 || state[rule.from.index()] == 0 {
            return Ok(0);
        }
        let now = |form: &Form| self.solution.lenient(form, state);
        let guard = formulas.parts([rule.guard]);
        // The guard holds before each use, and the invariants after it.
        for (parts, roots, shift) in
            [(&guard, &[rule.guard][..], 0), (&self.watched, &self.invariants, 1)]
        {
            let first = |form: &Form| now(form) + shift * rule.slope(form);
            for turn in automaton.turns(parts, rule, count, first) {
                meter.tick(2 * formulas.ticks(parts))?;
                let holds = |form: &Form| {
                    first(form).saturating_add(rule.slope(form).saturating_mul(turn.into())) >= 0
                };
                let truths = formulas.evaluate(parts, None, holds);
                if !roots.iter().all(|&root| truths.has(root)) {
                    count = turn;
                    break;
                }
            }
        }
        Ok(count)
    }
}

pub(super) fn run(
    automaton: &Automaton,
    source: &Source,
    start: &[i64],
    steps: &Steps,
    idles: bool,
) -> Run {
    let steps: Vec<_> = (steps.chunk_by(|a, b| a.0 == b.0))
        .map(|same| {
            let rule = &automaton.rules[same[0].0];
            let count =
                same.iter().fold(0u64, |sum, step| sum.saturating_add(step.1.cast_unsigned()));
            Step { line: Some(source.line(rule.span)), ..automaton.step(rule, count) }
        })
        .collect();
    let named = |var: Var| (automaton.name(var).to_owned(), start[var.index()]);
    let counters = automaton.vars(Sort::Location).chain(automaton.vars(Sort::Shared)).map(named);
    let size = value(&automaton.size(), start);
    Run {
        contributors: [(automaton.name.clone(), size.try_into().unwrap_or(u64::MAX))].into(),
        parameters: automaton
            .vars(Sort::Parameter)
            .map(named)
            .map(|(name, n)| (name, n.cast_unsigned()))
            .collect(),
        start: counters
            .filter(|entry| entry.1 > 0)
            .map(|(name, n)| (name, Datum::Int(n)))
            .collect(),
        loop_start: idles.then_some(steps.len()),
        steps,
        ..Run::default()
    }
}
