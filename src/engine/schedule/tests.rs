//! What becomes of a defect in an engine.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Engine, Finding, Job, Outcome, Plan, Portfolio, Request, SharedAnswers};
use crate::budget::{Budget, Meter, Stop};
use crate::model::{Certificate, Run};

type Work = fn(&Meter) -> Result<Finding, Stop>;

/// A job for each pair, on that property.
struct Jobs(Vec<(usize, Work)>);

impl Plan for Jobs {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        Ok(self
            .0
            .iter()
            .map(|&(property, work)| Job::single(Engine::Forward, property, work))
            .collect())
    }

    fn shrink(&self, _: usize, _: &Run, _: &Meter) -> Result<Option<Run>, Stop> {
        Ok(None)
    }

    fn certify(&self, _: usize, _: &Meter) -> Result<Certificate, Stop> {
        unreachable!("no certificate is asked for")
    }
}

const PROVES: Work = |_| Ok(Finding::new(Outcome::NoRun(None)));
const GIVES_UP: Work = |_| Err(Stop::limit("too hard"));
const DEFECTS: [Work; 3] = [
    |_| panic!("broken"),
    |_| Err(Stop::internal("broken")),
    |_| Ok(Finding::new(Outcome::Run(Run::default()))),
];

/// Which of two properties get an answer, and whether a test would fail. No run replays.
fn race(jobs: &[(usize, Work)], threads: usize) -> ([bool; 2], bool) {
    let answers = SharedAnswers::new(2);
    let portfolio = Portfolio {
        plan: &Jobs(jobs.to_vec()),
        request: &Request { properties: vec![0, 1], ..Request::default() },
        replay: &|_, _, _| Ok(Err("broken".into())),
        budget: &Budget::new(),
        threads,
        answers: &answers,
    };
    answers.supervise(|| portfolio.run());
    let fails = catch_unwind(AssertUnwindSafe(|| answers.debug_assert_no_defect())).is_err();
    let state = answers.lock();
    assert!(state.properties.iter().all(|state| state.answer.is_some() == state.stops.is_empty()));
    ([0, 1].map(|property| state.properties[property].answer.is_some()), fails)
}

#[test]
fn a_defect_costs_only_its_own_verdict_and_fails_a_test() {
    for defect in DEFECTS {
        assert_eq!(race(&[(0, defect), (1, PROVES)], 1), ([false, true], cfg!(debug_assertions)));
    }
}

#[test]
fn a_defect_fails_a_test_even_if_another_engine_answers() {
    for defect in DEFECTS {
        let jobs = [(0, defect), (0, PROVES), (1, PROVES)];
        assert_eq!(race(&jobs, 2), ([true, true], cfg!(debug_assertions)));
    }
}

#[test]
fn giving_up_is_no_defect() {
    assert_eq!(race(&[(0, GIVES_UP), (1, PROVES)], 1), ([false, true], false));
}
