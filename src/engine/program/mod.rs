//! The plan for `.throng` models. [`tasks`] and [`strategy`] say which search runs when.

mod automata;
mod concrete;
mod covering;
mod fixed;
mod footprint;
mod narrow;
mod product;
mod query;
mod question;
mod role;
mod safety;
mod strategy;
mod sweep;
mod sweeping;
mod tasks;
#[cfg(test)]
mod tests;
mod threshold;
mod undefined;
mod unfold;
mod vacuity;

use fixed::FixedSizes;
use question::Question;
use strategy::{SHRINK_TICKS, Strategy};

use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Engine, Job, Outcome, Plan, Request};
use crate::engine::search::fewest;
use crate::model::program::Program;
use crate::model::{Run, Source};

pub(super) struct ProgramPlan<'a> {
    program: &'a Program,
    source: &'a Source,
    request: &'a Request,
    questions: Vec<Question<'a>>,
}

impl<'a> ProgramPlan<'a> {
    pub(super) fn new(program: &'a Program, source: &'a Source, request: &'a Request) -> Self {
        let sizes = request.contributors.as_deref();
        let questions = program
            .properties
            .iter()
            .map(|property| Question::new(program, source, property, sizes));
        ProgramPlan { program, source, request, questions: questions.collect() }
    }

    fn strategy(&self) -> Strategy<'_> {
        Strategy::new(self.program, self.source, self.request)
    }
}

impl Plan for ProgramPlan<'_> {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        let asked = self.request.properties.iter().map(|&index| (index, &self.questions[index]));
        let asked: Vec<_> =
            asked.filter(|one| self.program.is_plain_property(one.1.property)).collect();
        let mut jobs = Vec::new();
        for (engine, task, delay) in self.strategy().tasks(&asked)? {
            let job = Job::new(engine, task.properties(), move |sink, meter| {
                self.strategy().run(&task, sink, meter)
            });
            jobs.push(job.in_reserve(delay));
        }
        jobs.push(Job::new(self.request.engine, Vec::new(), move |sink, meter| {
            vacuity::warn(self.strategy(), &asked, sink, meter)
        }));
        Ok(jobs)
    }

    fn shrink(&self, property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        if self.request.contributors.is_some() || run.smallest {
            return Ok(None);
        }
        if self.strategy().sizes.is_some() {
            return Ok(Some(Run { smallest: true, ..run.clone() }));
        }
        let queries = || FixedSizes::new(&self.questions[property], false, meter);
        let Some(mut queries) = automata::within(SHRINK_TICKS, queries, meter)? else {
            return Ok(None);
        };
        fewest::shrink(
            run,
            queries.least(),
            SHRINK_TICKS,
            |total| queries.with_total(total, meter),
            meter,
        )
    }

    fn certify(&self, property: usize, by: Engine, meter: &Meter) -> Result<Outcome, Stop> {
        let backward = || unfold::certify(&self.questions[property], meter);
        if by == Engine::Backward
            && let Some(Some(certificate)) = automata::within(u64::MAX, backward, meter)?
        {
            return Ok(Outcome::NoRun(Some(certificate)));
        }
        let strategy = Strategy { engine: Engine::Auto, ..self.strategy() };
        Ok(strategy.single(&self.questions[property], true, &|_| {}, meter)?.outcome)
    }
}
