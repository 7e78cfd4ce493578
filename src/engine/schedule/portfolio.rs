//! Runs a plan's jobs side by side, keeps the first answer to each property, and then improves
//! that answer's evidence.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use super::turn::Turn;
use super::turns::{Ticket, Turns};
use super::{AnswerSink, Engine, Finding, Job, Outcome, Plan, Request, SharedAnswers};
use crate::budget::{Budget, Meter, Stop, has_room_for_stack};
use crate::model::{Diagnostic, Run};

/// Jobs beyond this many wait until one ends.
const MOST_JOBS_AT_ONCE: usize = 48;
/// Room for expressions and formulas nested to their limit.
pub(crate) const STACK_BYTES: usize = 16 << 20;

/// Says what is wrong with a run for a property, if anything.
pub(crate) type Replay<'a> =
    &'a (dyn Fn(usize, &Run, &Meter) -> Result<Result<(), String>, Stop> + Sync);

pub(crate) struct Portfolio<'a> {
    pub plan: &'a dyn Plan,
    pub request: &'a Request,
    pub replay: Replay<'a>,
    pub budget: &'a Budget,
    pub threads: usize,
    pub answers: &'a SharedAnswers,
}

impl Portfolio<'_> {
    /// Closes the answers as soon as all are final, and returns once all jobs have ended.
    pub(crate) fn run(&self) {
        match self.plan.jobs() {
            Ok(jobs) => Race::new(self, jobs).run(),
            Err(refusal) => self.answers.lock().refusal = Some(refusal),
        }
        self.answers.close();
    }

    /// A smaller run, or a certificate, in place of the evidence in `outcome`.
    fn improve(
        &self,
        property: usize,
        (engine, outcome): (Engine, &Outcome),
        meter: &Meter,
    ) -> Result<(), Stop> {
        let Portfolio { plan, replay, answers, .. } = self;
        let better = match outcome {
            Outcome::Run(run) => match plan.shrink(property, run, meter)? {
                Some(run) if replay(property, &run, meter)?.is_ok() => Outcome::Run(run),
                smaller => {
                    debug_assert!(smaller.is_none(), "a shrunk run does not replay: {smaller:?}");
                    return Ok(());
                }
            },
            _ => match plan.certify(property, engine, meter)? {
                Outcome::Run(run) => return self.overturn(property, run, meter),
                Outcome::NoRun(None) => return Err(Stop::internal("a proof has no certificate")),
                other => other,
            },
        };
        if let Some((_, finding)) = &mut answers.lock().properties[property].answer {
            finding.outcome = better;
        }
        Ok(())
    }

    /// A run that replays is right, whatever an engine has said before.
    fn overturn(&self, property: usize, run: Run, meter: &Meter) -> Result<(), Stop> {
        if let Err(flaw) = (self.replay)(property, &run, meter)? {
            return Err(Stop::internal(format!("a second search's run did not replay ({flaw})")));
        }
        let mut answers = self.answers.lock();
        let state = &mut answers.properties[property];
        state.method = Some("the search for a certificate, which found this run instead".into());
        let found = (self.request.engine, Finding::new(Outcome::Run(run)));
        let mistaken = state.answer.replace(found).map_or(Engine::Auto, |(engine, _)| engine);
        let defect = format!("the {mistaken} engine missed a run, which is a defect of throng");
        answers.warnings.push(Diagnostic::new(&defect).help("the verdict follows the run"));
        answers.defect.get_or_insert(defect);
        Ok(())
    }
}

struct Queue<'a> {
    jobs: VecDeque<Job<'a>>,
    /// Jobs that ran out of memory beside others. Each starts again once nothing else is left.
    crowded_out: Vec<Job<'a>>,
    workers: usize,
    /// The most ticks that one job has used.
    longest: u64,
}

impl Queue<'_> {
    fn next_due(&self) -> Option<usize> {
        self.jobs.iter().position(|job| job.delay <= self.longest)
    }
}

struct Race<'a> {
    portfolio: &'a Portfolio<'a>,
    queue: Mutex<Queue<'a>>,
    turns: Turns,
    answered: Vec<AtomicBool>,
    /// Open properties, and jobs that look for warnings or for better evidence.
    unfinished: AtomicUsize,
}

impl<'a> Race<'a> {
    fn new(portfolio: &'a Portfolio<'a>, jobs: Vec<Job<'a>>) -> Self {
        let wanted = &portfolio.request.properties;

        let lookouts = jobs.iter().filter(|job| job.properties.is_empty()).count();
        Race {
            portfolio,
            queue: Mutex::new(Queue {
                jobs: jobs.into(),
                crowded_out: Vec::new(),
                workers: 1,
                longest: 0,
            }),
            turns: Turns::new(portfolio.threads),
            answered: portfolio.answers.lock().properties.iter().map(|_| false.into()).collect(),
            unfinished: (wanted.len() + lookouts).into(),
        }
    }

    fn run(&self) {
        let ticket = self.turns.enter();
        thread::scope(|scope| self.work(scope, &ticket));
    }

    /// Starts another worker if a job is due, and a seat is free or `turn_is_over`. Workers start
    /// only from a poll, so that quick checks pay for few threads.
    fn recruit<'scope>(
        &'scope self,
        scope: &'scope thread::Scope<'scope, '_>,
        job_ticks: u64,
        turn_is_over: bool,
    ) {
        let threads = self.portfolio.threads;
        let mut queue = self.queue();
        queue.longest = queue.longest.max(job_ticks);
        let most = if turn_is_over { MOST_JOBS_AT_ONCE.max(threads) } else { threads };
        if queue.workers >= most || queue.next_due().is_none() || !has_room_for_stack(STACK_BYTES) {
            return;
        }
        // The thread learns of its ticket only once it exists, or a seat could be lost.
        let (send, receive) = std::sync::mpsc::channel();
        let worker = move || {
            if let Ok(ticket) = receive.recv() {
                self.work(scope, &ticket);
            }
        };
        if thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker).is_ok() {
            queue.workers += 1;
            let _ = send.send(self.turns.enter());
        }
    }

    fn work<'scope>(&'scope self, scope: &'scope thread::Scope<'scope, '_>, ticket: &Arc<Ticket>) {
        ticket.wait();
        let turn = RefCell::new(Turn::first(0));
        let job_start = Cell::new(0);
        let current: RefCell<Vec<usize>> = RefCell::default();
        // Memory is measured for the whole process, so a job may be stopped for what others hold.
        let has_company = Cell::new(false);
        let hook = |ticks: u64, backlog: usize| {
            let over = turn.borrow().is_over(ticks, self.portfolio.threads);
            self.recruit(scope, ticks - job_start.get(), over);
            if over {
                self.turns.pass(ticket);
                turn.borrow_mut().renew(ticks, backlog);
            }
            has_company.set(self.queue().workers > 1);
            if self.is_needless(&current.borrow()) { Err(Stop::Cancelled) } else { Ok(()) }
        };
        let meter = Meter::with_hook(self.portfolio.budget, &hook).on(&self.turns);
        while let Some(job) = self.next_job() {
            current.replace(job.properties.clone());
            job_start.set(meter.ticks());
            meter.note_backlog(0);
            turn.borrow_mut().forget_job();
            has_company.set(self.queue().workers > 1);
            let sink =
                JobSink { race: self, engine: Cell::new(job.engine), method: RefCell::default() };
            let result = self.portfolio.answers.guarded(|| {
                self.portfolio.budget.check_clock()?;
                (job.work)(&sink, &meter)
            });
            if let Err(stop) = &result {
                let mut state = self.portfolio.answers.lock();
                for &property in
                    job.properties.iter().filter(|&&property| !self.is_answered(property))
                {
                    state.properties[property].stops.push((job.engine, stop.clone()));
                }
            }
            if matches!(result, Err(Stop::Memory { .. })) && has_company.get() && !job.is_second_try
            {
                self.queue().crowded_out.push(Job { is_second_try: true, ..job });
            } else if job.properties.is_empty() {
                self.finish_one();
            }
        }
        self.turns.leave();
    }

    fn queue(&self) -> std::sync::MutexGuard<'_, Queue<'a>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` dismisses the worker.
    fn next_job(&self) -> Option<Job<'a>> {
        let mut queue = self.queue();
        loop {
            let is_alone = queue.workers == 1;
            let due = queue.next_due().or(is_alone.then_some(0));
            let job = due.and_then(|index| queue.jobs.remove(index));
            match job.or_else(|| queue.crowded_out.pop_if(|_| is_alone)) {
                Some(job) if self.is_needless(&job.properties) => {}
                Some(job) => return Some(job),
                None => {
                    queue.workers -= 1;
                    return None;
                }
            }
        }
    }

    fn is_answered(&self, property: usize) -> bool {
        self.answered[property].load(Ordering::Acquire)
    }

    fn is_needless(&self, properties: &[usize]) -> bool {
        !properties.is_empty() && properties.iter().all(|&property| self.is_answered(property))
    }

    fn finish_one(&self) {
        if self.unfinished.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.portfolio.answers.close();
        }
    }

    /// Better evidence is a job of its own, so that a search for several properties goes on.
    fn queue_improvement(&self, property: usize, engine: Engine, outcome: Outcome) {
        let portfolio = self.portfolio;
        if !matches!(
            (&outcome, portfolio.request.certify),
            (Outcome::Run(_), _) | (Outcome::NoRun(None), true)
        ) {
            return self.finish_one();
        }
        self.queue().jobs.push_back(Job::new(engine, Vec::new(), move |_, meter| {
            portfolio
                .answers
                .guarded(|| portfolio.improve(property, (engine, &outcome), meter))
                .inspect_err(|stop| {
                    portfolio.answers.lock().properties[property].stops.push((engine, stop.clone()))
                })
        }));
    }
}

struct JobSink<'a, 'race> {
    race: &'a Race<'race>,
    engine: Cell<Engine>,
    method: RefCell<Option<String>>,
}

impl JobSink<'_, '_> {
    /// Makes `finding` the answer if it is the first, or says why its run does not replay.
    fn accept(
        &self,
        property: usize,
        finding: Finding,
        meter: &Meter,
    ) -> Result<Option<String>, Stop> {
        let Portfolio { replay, answers, .. } = self.race.portfolio;
        if !self.is_open(property) {
            return Ok(None);
        }
        if let Outcome::Run(run) = &finding.outcome
            && let Err(flaw) = replay(property, run, meter)?
        {
            return Ok(Some(flaw));
        }
        if self.race.answered[property].swap(true, Ordering::AcqRel) {
            return Ok(None);
        }
        let (engine, outcome) = (self.engine.get(), finding.outcome.clone());
        {
            let state = &mut answers.lock().properties[property];
            (state.answer, state.method) = (Some((engine, finding)), self.method.borrow().clone());
            state.stops.clear();
        }
        self.race.queue_improvement(property, engine, outcome);
        Ok(None)
    }
}

impl AnswerSink for JobSink<'_, '_> {
    fn submit(&self, property: usize, finding: Finding, meter: &Meter) -> Result<(), Stop> {
        if let Some(flaw) = self.accept(property, finding, meter)? {
            let engine = self.engine.get();
            let stop = Stop::internal(format!("a run of {engine} did not replay ({flaw})"));
            self.race.portfolio.answers.lock().properties[property].stops.push((engine, stop));
        }
        Ok(())
    }

    fn offer(&self, property: usize, finding: Finding, meter: &Meter) -> Result<(), Stop> {
        self.accept(property, finding, meter).map(drop)
    }

    fn explain(&self, engine: Engine, method: Option<String>) {
        self.engine.set(engine);
        self.method.replace(method);
    }

    fn is_open(&self, property: usize) -> bool {
        !self.race.is_answered(property)
    }

    fn note(&self, property: usize, note: String) {
        self.race.portfolio.answers.lock().properties[property].note = Some(note);
    }

    fn warn(&self, warning: Diagnostic) {
        let warnings = &mut self.race.portfolio.answers.lock().warnings;
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
}
