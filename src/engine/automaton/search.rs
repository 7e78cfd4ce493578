//! Branch and bound over schemas.
//!
//! Each refinement that would rule out a solution is tried, and the one that leaves the fewest cases
//! is kept (strong branching). The search dives, which finds runs early, and between dives it takes
//! the cheapest open case, so that no run is missed for ever.

use std::collections::BTreeMap;

use super::choices;
use super::schedule::{run, schedule};
use super::solution::Solution;
use crate::budget::{Meter, Stop};
use crate::evidence::{Doubt, Schema, replay_automaton};
use crate::model::certificate::Refinement;
use crate::model::{Run, Source, Stats};

/// The refinements that are tried on one case.
const MOST_TRIALS: usize = 8;
const DIVE: usize = 40;
/// A case is given up if it has this many cuts beyond two for each atom.
const SPARE_CUTS: usize = 24;

pub(super) enum Answer {
    Run(Box<Run>),
    Proof(Vec<Refinement>),
    Undecided(&'static str),
}

/// A schema that may have a run.
struct Case<'a> {
    schema: Schema<'a>,
    solution: Solution,
}

enum Finding {
    Run(Box<Run>),
    Flaws(Vec<Refinement>),
}

struct Search<'a> {
    source: &'a Source,
    meter: &'a Meter<'a>,
    /// Each case with what was done to it, and the positions of the cases that this gave.
    tree: Vec<(Refinement, std::ops::Range<usize>)>,
    programs: u64,
}

/// Decides whether `root` has a run, and says what the search counted.
pub(super) fn search(
    root: Schema,
    source: &Source,
    meter: &Meter,
) -> Result<(Answer, Stats), Stop> {
    let mut search = Search { source, meter, tree: vec![(Refinement::Empty, 0..0)], programs: 0 };
    let answer = search.run(root)?;
    let stats = [("cases", search.tree.len() as u64), ("linear programs", search.programs)];
    Ok((answer, stats.map(|(name, count)| (name.into(), count.into())).into()))
}

impl Search<'_> {
    fn run(&mut self, root: Schema) -> Result<Answer, Stop> {
        let context = root.context;
        let most_cuts = SPARE_CUTS + context.formulas.atoms(&context.parts).count();
        let is_endless = context.formulas.is_endless(context.violation);
        // By cost, then by position in the tree. The bits of positive floats are ordered as they are.
        let mut open = BTreeMap::from_iter(self.case(root)?.map(|case| ((0, 0), (case, 0))));
        let (mut diving, mut is_complete) = (None, true);
        for turn in 0.. {
            let below =
                diving.take().filter(|_| turn % DIVE > 0).and_then(|key| open.remove_entry(&key));
            let Some(((_, node), (case, depth))) = below.or_else(|| open.pop_first()) else {
                break;
            };
            let flaws = match node {
                0 if is_endless => vec![Refinement::Settle],
                _ if case.schema.cuts.len() > most_cuts => Vec::new(),
                _ => match self.examine(&case, is_endless)? {
                    Finding::Run(run) => return Ok(Answer::Run(run)),
                    Finding::Flaws(flaws) => flaws,
                },
            };
            let Some((refinement, cases)) = self.best(&case, flaws)? else {
                is_complete = false;
                continue;
            };
            let nodes = self.tree.len()..self.tree.len() + cases.len();
            self.tree.resize(nodes.end, (Refinement::Empty, 0..0));
            self.tree[node] = (refinement, nodes.clone());
            for (node, case) in nodes.zip(cases).filter_map(|(node, case)| Some((node, case?))) {
                let key = ((case.solution.cost + f64::from(depth) / 4.0).to_bits(), node);
                diving = Some(diving.map_or(key, |other| key.min(other)));
                open.insert(key, (case, depth + 1));
            }
        }
        Ok(match is_complete {
            true => Answer::Proof(self.proof()),
            false => Answer::Undecided(
                "a case has neither a proof nor a run that ends by idling; it may need an endless cycle of rules",
            ),
        })
    }

    fn case<'a>(&mut self, schema: Schema<'a>) -> Result<Option<Case<'a>>, Stop> {
        self.programs += u64::from(!schema.is_contradictory());
        Ok(Solution::of(&schema, self.meter)?.map(|solution| Case { schema, solution }))
    }

    /// Looks for the cheap flaws first. Fractions come last, since few proofs need whole numbers.
    fn examine(&self, Case { schema, solution }: &Case, idles: bool) -> Result<Finding, Stop> {
        let (context, meter) = (schema.context, self.meter);
        for unmet in [choices::unmet_facts, choices::unmet_guards] {
            let flaws = unmet(schema, solution, meter)?;
            if !flaws.is_empty() {
                return Ok(Finding::Flaws(flaws));
            }
        }
        let mut flaws = choices::fractions(schema, solution);
        match schedule(schema, solution, meter)? {
            Err(jam) => {
                let crossings = choices::crossings(schema, solution, &jam, meter)?;
                if !crossings.is_empty() {
                    return Ok(Finding::Flaws(crossings));
                }
                let is_stuck =
                    |segment, rule, _| segment == jam.segment && jam.rules.contains(&rule);
                flaws.extend(choices::firings(schema, solution, is_stuck));
            }
            Ok(steps) if solution.scale == 1 => {
                let run = run(context.automaton, self.source, &solution.states[0], &steps, idles);
                match replay_automaton(context.automaton, context.violation, &run, meter) {
                    Ok(()) => return Ok(Finding::Run(Box::new(run))),
                    Err(Doubt::Stopped(stop)) => return Err(stop),
                    // The states between the cuts spoil the formula.
                    Err(Doubt::Wrong(_)) => {
                        flaws = choices::firings(schema, solution, |_, _, _| true)
                    }
                }
            }
            Ok(_) => {}
        }
        Ok(Finding::Flaws(flaws))
    }

    /// The best of `flaws` with its cases, of which the empty ones are `None`.
    fn best<'a>(
        &mut self,
        case: &Case<'a>,
        flaws: Vec<Refinement>,
    ) -> Result<Option<Division<'a>>, Stop> {
        let (mut tried, mut best) = (Vec::new(), None::<(_, Division)>);
        for refinement in flaws {
            if tried.len() == MOST_TRIALS || tried.contains(&refinement) {
                continue;
            }
            tried.push(refinement.clone());
            let schemas = case.schema.refined(&refinement, self.meter)?;
            let schemas = schemas.ok_or_else(|| Stop::internal("a refinement does not apply"))?;
            let cases = schemas.into_iter().map(|schema| self.case(schema));
            let cases = cases.collect::<Result<Vec<_>, _>>()?;
            let gain = |other: &Case| (other.solution.cost - case.solution.cost).max(0.0) + 0.1;
            let left = cases.iter().flatten().count();
            if left == 0 || (left == 1 && cases.len() > 1) {
                return Ok(Some((refinement, cases)));
            }
            // A step that is singled out makes every later program larger.
            let score =
                (left.max(2), cases.len() == 1, -cases.iter().flatten().map(gain).product::<f64>());
            if best.as_ref().is_none_or(|(other, _)| score < *other) {
                best = Some((score, (refinement, cases)));
            }
        }
        Ok(best.map(|(_, division)| division))
    }

    fn proof(&self) -> Vec<Refinement> {
        let (mut proof, mut open) = (Vec::new(), vec![0]);
        while let Some(node) = open.pop() {
            let (refinement, below) = self.tree[node].clone();
            proof.push(refinement);
            open.extend(below.rev());
        }
        proof
    }
}

type Division<'a> = (Refinement, Vec<Option<Case<'a>>>);
