//! What becomes of a defect in an engine, and of a job that runs out of memory.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Engine, Finding, Job, Outcome, Plan, Portfolio, Request, SharedAnswers};
use crate::budget::{Budget, Meter, Stop};
use crate::model::Run;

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

    fn certify(&self, _: usize, _: Engine, _: &Meter) -> Result<Outcome, Stop> {
        Ok(Outcome::Run(Run::default()))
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

#[test]
fn a_run_from_the_search_for_a_certificate_decides_if_it_replays() {
    for replays in [true, false] {
        let answers = SharedAnswers::new(1);
        let portfolio = Portfolio {
            plan: &Jobs(vec![(0, PROVES)]),
            request: &Request { properties: vec![0], certify: true, ..Request::default() },
            replay: &|_, _, _| Ok(if replays { Ok(()) } else { Err("broken".into()) }),
            budget: &Budget::new(),
            threads: 1,
            answers: &answers,
        };
        answers.supervise(|| portfolio.run());
        let state = answers.lock();
        let (_, finding) = state.properties[0].answer.as_ref().unwrap();
        assert_eq!(matches!(finding.outcome, Outcome::Run(_)), replays);
        assert_eq!(state.warnings.len(), usize::from(replays));
        assert!(state.defect.is_some() || !cfg!(debug_assertions));
    }
}

const OUT_OF_MEMORY: Stop = Stop::Memory { mebibytes: 1 };

/// Long enough for other jobs to get a turn.
fn toil(meter: &Meter, ticks: usize) -> Result<(), Stop> {
    (0..ticks / 1000).try_for_each(|_| meter.tick(1000))
}

#[test]
fn a_job_that_another_leaves_no_memory_is_run_again_alone() {
    static HELD: AtomicUsize = AtomicUsize::new(0);
    let greedy: Work = |meter| {
        HELD.store(1, Ordering::Relaxed);
        toil(meter, 1_000_000)?;
        HELD.store(0, Ordering::Relaxed);
        Err(OUT_OF_MEMORY)
    };
    let modest: Work = |meter| match HELD.load(Ordering::Relaxed) {
        0 => PROVES(meter),
        _ => Err(OUT_OF_MEMORY),
    };
    assert_eq!(race(&[(0, greedy), (1, modest)], 1), ([false, true], false));
}

#[test]
fn a_job_that_runs_out_of_memory_by_itself_is_not_run_again() {
    static TRIES: AtomicUsize = AtomicUsize::new(0);
    let greedy: Work = |meter| {
        TRIES.fetch_add(1, Ordering::Relaxed);
        toil(meter, 1_000_000).and(Err(OUT_OF_MEMORY))
    };
    assert_eq!(race(&[(0, greedy), (1, PROVES)], 1), ([false, true], false));
    assert_eq!(TRIES.load(Ordering::Relaxed), 1);
}
