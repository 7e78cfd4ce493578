//! The plan for `.throng` models: which jobs run, and which properties share one.

mod concrete;
mod covering;
mod product;
mod question;
mod role;
mod safety;
mod solver;
#[cfg(test)]
mod tests;
mod threshold;
mod undefined;
mod unfold;
mod vacuity;

use question::{FixedSizes, Question};
use solver::Solver;

use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine, Job, Plan, Request};
use crate::engine::search::fewest;
use crate::model::program::{Claim, Program, usage};
use crate::model::{Certificate, Diagnostic, Run, Source};

/// What the search for a smaller crowd may cost.
const SHRINK_TICKS: u64 = 30_000_000;
/// What `auto` spends beside the main search on looking for a failure with few contributors.
const SMALL_CROWDS_TICKS: u64 = 10_000_000;
/// What `auto` spends on writing a model out as a net for the backward search.
const UNFOLDING_TICKS: u64 = 8_000_000;
/// What the search for vacuous verdicts may cost.
const VACUITY_TICKS: u64 = 10_000_000;

type Member<'a> = (usize, &'a Question<'a>);

pub(super) struct ProgramPlan<'a> {
    program: &'a Program,
    source: &'a Source,
    request: &'a Request,
    questions: Vec<Question<'a>>,
}

impl<'a> ProgramPlan<'a> {
    pub(super) fn new(program: &'a Program, source: &'a Source, request: &'a Request) -> Self {
        let questions =
            program.properties.iter().map(|property| Question::new(program, source, property));
        ProgramPlan { program, source, request, questions: questions.collect() }
    }

    /// The fixed numbers to search with. With no crowd, that is all there is to search.
    fn sizes(&self) -> Option<&[u64]> {
        let is_plain = matches!(self.request.engine, Engine::Auto | Engine::Explicit);
        self.request
            .contributors
            .as_deref()
            .or((is_plain && self.program.kinds().next().is_none()).then_some(&[]))
    }

    fn solver<'s>(&'s self, sink: Option<&'s dyn AnswerSink>) -> Solver<'s> {
        Solver {
            program: self.program,
            source: self.source,
            engine: self.request.engine,
            sizes: self.sizes(),
            sink,
        }
    }

    fn asked(&self) -> impl Iterator<Item = Member<'_>> {
        self.request.properties.iter().map(|&property| (property, &self.questions[property]))
    }

    /// The jobs that decide each property exactly, where that is possible.
    fn main_jobs(&self) -> Vec<Job<'_>> {
        let engine = if self.sizes().is_some() { Engine::Explicit } else { self.request.engine };
        let (safety, others): (Vec<_>, Vec<_>) =
            self.asked().partition(|(_, question)| question.safety_goal().is_some());
        let shared = groups(safety).into_iter().map(|group| {
            let properties = group.iter().map(|&(property, _)| property).collect();
            Job::new(engine, properties, move |sink, meter| {
                self.solver(Some(sink)).safety(&group, sink, meter)
            })
        });
        let single = others.into_iter().map(|(property, question)| {
            Job::new(engine, vec![property], move |sink, meter| {
                let finding = self.solver(Some(sink)).single(
                    question,
                    false,
                    &|note| sink.note(property, note),
                    meter,
                )?;
                sink.submit(property, finding, meter)
            })
        });
        shared.chain(single).collect()
    }

    fn small_crowds_job<'s>(&'s self, (property, question): Member<'s>) -> Job<'s> {
        Job::new(Engine::Explicit, vec![property], move |sink, meter| {
            let finding = self.solver(Some(sink)).small_crowds(
                question,
                SMALL_CROWDS_TICKS,
                &|note| sink.note(property, note),
                meter,
            )?;
            finding.map_or(Ok(()), |finding| sink.submit(property, finding, meter))
        })
    }

    /// Takes the properties in turn. With `unfolding_ticks`, it gives up on a net that is larger.
    fn backward_job<'s>(&'s self, members: Vec<Member<'s>>, unfolding_ticks: u64) -> Job<'s> {
        let properties = members.iter().map(|&(property, _)| property).collect();
        Job::new(Engine::Backward, properties, move |sink, meter| {
            for (property, question) in
                members.into_iter().filter(|&(property, _)| sink.is_open(property))
            {
                let Some(finding) =
                    self.solver(Some(sink)).backward(question, unfolding_ticks, meter)?
                else {
                    break;
                };
                sink.submit(property, finding, meter)?;
            }
            Ok(())
        })
    }

    /// The jobs that join in when the main ones are slow.
    fn reserve_jobs(&self) -> Vec<Job<'_>> {
        let steps = self
            .program
            .kinds()
            .flat_map(|kind| &self.program.process(kind).points)
            .flat_map(|point| &point.transitions);
        let may_count = steps.into_iter().any(usage::may_update);
        let backward =
            self.asked().filter(|(_, question)| may_count && question.safety_goal().is_some());
        let backward = Some(backward.collect::<Vec<_>>()).filter(|members| !members.is_empty());
        let backward =
            backward.map(|members| self.backward_job(members, UNFOLDING_TICKS)).into_iter();
        // The search for a state reports it as soon as it is met, but that for a cycle does not.
        let small_crowds = self.asked().filter(|(_, question)| question.safety_goal().is_none());
        backward
            .chain(small_crowds.map(|member| self.small_crowds_job(member)))
            .map(|job| job.in_reserve(Job::BRIEFLY))
            .collect()
    }

    fn vacuity_job(&self) -> Job<'_> {
        Job::new(self.request.engine, Vec::new(), |sink, meter| {
            let mut groups = groups(
                self.asked().filter(|(_, question)| !vacuity::triggers(question).is_empty()),
            );
            // Statements are looked for with no contributor bound.
            let unbound = groups.iter().position(|group| group[0].1.property.bound.is_empty());
            let unbound = unbound.map(|index| groups.remove(index)).unwrap_or_default();
            let solver = self.solver(None);
            for (_, question) in
                self.asked().filter(|(_, question)| solver.binds_too_many(question))
            {
                let message = format!(
                    "`{}` binds more contributors than there are, so its verdict is vacuous",
                    question.property.name
                );
                sink.warn(Diagnostic::new(message).at(question.property.span, ""));
            }
            let look = || {
                solver.vacuity(&unbound, true, sink, meter)?;
                if !self
                    .asked()
                    .any(|(_, question)| matches!(question.property.claim, Claim::Assertions))
                {
                    solver.hidden_fault(sink, meter)?;
                }
                groups.iter().try_for_each(|group| solver.vacuity(group, false, sink, meter))
            };
            meter.capped(VACUITY_TICKS, look).map(drop)
        })
    }
}

/// Groups the properties that bind the same kinds in the same order.
fn groups<'a>(members: impl IntoIterator<Item = Member<'a>>) -> Vec<Vec<Member<'a>>> {
    let mut groups = indexmap::IndexMap::<Vec<_>, Vec<_>>::new();
    for member in members {
        groups
            .entry(member.1.property.bound.iter().map(|binding| binding.kind).collect())
            .or_default()
            .push(member);
    }
    groups.into_values().collect()
}

impl Plan for ProgramPlan<'_> {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        let engine = self.request.engine;
        let mut jobs = match (engine, self.sizes()) {
            (Engine::Subset | Engine::Witness | Engine::Sat, _) => {
                return Err(format!(
                    "the {engine} engine needs the one register of an .lcs system; use `auto`"
                ));
            }
            (Engine::Auto | Engine::Explicit, Some(_)) => self.main_jobs(),
            (_, Some(_)) => return Err(engine.is_for_every_number()),
            (Engine::Explicit, _) => {
                return Err("the explicit engine needs `--contributors`".into());
            }
            (Engine::Backward, _) => {
                self.asked().map(|member| self.backward_job(vec![member], u64::MAX)).collect()
            }
            (Engine::Auto, _) => self.main_jobs().into_iter().chain(self.reserve_jobs()).collect(),
            _ => self.main_jobs(),
        };
        jobs.push(self.vacuity_job());
        Ok(jobs)
    }

    fn shrink(&self, property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        if self.request.contributors.is_some() || run.smallest {
            return Ok(None);
        }
        if self.sizes().is_some() {
            return Ok(Some(Run { smallest: true, ..run.clone() }));
        }
        let mut queries = FixedSizes::new(&self.questions[property], false, meter)?;
        fewest::shrink(
            run,
            queries.least(),
            SHRINK_TICKS,
            |total| queries.with_total(total, meter),
            meter,
        )
    }

    fn certify(&self, property: usize, meter: &Meter) -> Result<Certificate, Stop> {
        let solver = Solver { engine: Engine::Auto, ..self.solver(None) };
        solver.single(&self.questions[property], true, &|_| {}, meter)?.outcome.into_certificate()
    }
}
