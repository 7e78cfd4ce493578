//! What an engine is asked, and how it answers.

use std::fmt;
use std::str::FromStr;

use crate::budget::{Meter, Stop};
use crate::model::{Certificate, Diagnostic, Run, Stats};

/// An algorithm that decides properties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Runs the engines that suit the model side by side, and takes the first answer.
    #[default]
    Auto,
    /// Search over hub states and sets of occupied contributor states; for repeatable steps.
    Saturation,
    /// The paper's table `T[S]`, exponential in the contributor alone; for `.lcs`.
    Subset,
    /// The paper's short witnesses, exponential in the leader and the domain alone; for `.lcs`.
    Witness,
    /// A SAT solver chooses the leader's path; for `.lcs`.
    Sat,
    /// Karp-Miller coverability with pruning; for `.throng` and nets.
    Forward,
    /// Coverability backward from the target; for safety of `.throng`, and for nets.
    Backward,
    /// Counts up to a threshold; for fair crowds and deadlock in `.throng`.
    Threshold,
    /// Plain search with a fixed number of contributors.
    Explicit,
    /// Polyhedra, traps and rankings; proves `.throng` models that count their crowd, and finds no runs.
    Regions,
    /// Case analysis by linear programs; for `.ta`.
    Schemas,
}

impl Engine {
    pub(crate) const NAMES: [(&str, Engine); 11] = [
        ("auto", Engine::Auto),
        ("saturation", Engine::Saturation),
        ("subset", Engine::Subset),
        ("witness", Engine::Witness),
        ("sat", Engine::Sat),
        ("forward", Engine::Forward),
        ("backward", Engine::Backward),
        ("threshold", Engine::Threshold),
        ("explicit", Engine::Explicit),
        ("regions", Engine::Regions),
        ("schemas", Engine::Schemas),
    ];

    /// Why this engine does not go with a fixed number of contributors.
    pub(crate) fn is_for_every_number(self) -> String {
        format!(
            "the {self} engine decides for every number; `--contributors` goes with `explicit` or `auto`"
        )
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = Engine::NAMES.iter().find(|(_, engine)| engine == self);
        f.pad(named.expect("every engine has a name").0)
    }
}

impl FromStr for Engine {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = Engine::NAMES.iter().find(|(name, _)| *name == text);
        named.map(|&(_, engine)| engine).ok_or_else(|| {
            format!("the engines are {}", Engine::NAMES.map(|(name, _)| name).join(", "))
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub engine: Engine,
    /// Indices into [`crate::model::Body::property_names`], ascending.
    pub properties: Vec<usize>,
    /// An exact number for each of [`crate::model::Body::kind_names`]; `None` for every number.
    pub contributors: Option<Vec<u64>>,
    pub certify: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    /// A run that breaks the property, or that reaches the state of a `reachable`.
    Run(Run),
    /// There is no such run. An engine adds its certificate if one was asked for and it has one.
    NoRun(Option<Certificate>),
    /// Evaluating the property faults in a reachable state.
    BadProperty(Diagnostic),
}

impl Outcome {
    pub(crate) fn into_run(self) -> Option<Run> {
        if let Outcome::Run(run) = self { Some(run) } else { None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub outcome: Outcome,
    pub stats: Stats,
}

impl Finding {
    pub(crate) fn new(outcome: Outcome) -> Self {
        Finding { outcome, stats: Stats::new() }
    }

    pub(crate) fn stat(mut self, name: &str, value: impl Into<serde_json::Value>) -> Self {
        self.stats.insert(name.into(), value.into());
        self
    }
}

/// Where a job reports.
pub(crate) trait AnswerSink {
    /// The first finding on a property counts, provided that its run replays.
    fn submit(&self, property: usize, finding: Finding, meter: &Meter) -> Result<(), Stop>;

    /// Like `submit`, for a run that was guessed: it is no defect if it does not replay.
    fn offer(&self, property: usize, finding: Finding, meter: &Meter) -> Result<(), Stop>;

    /// Names the engine behind this job's next findings, and says why it applies.
    fn explain(&self, engine: Engine, method: Option<String>);

    /// Whether `property` still lacks an answer.
    fn is_open(&self, property: usize) -> bool;

    /// What is known so far, to go with the reason should the verdict stay unknown.
    fn note(&self, property: usize, note: String);

    fn warn(&self, warning: Diagnostic);
}

type Work<'a> = Box<dyn Fn(&dyn AnswerSink, &Meter) -> Result<(), Stop> + Send + 'a>;

/// One engine's attempt at some properties. Its meter stops it once they all have an answer; a job
/// with no properties is waited for, so it must bound its own work. One that runs out of memory
/// beside other jobs is run again, alone.
pub(crate) struct Job<'a> {
    pub engine: Engine,
    pub properties: Vec<usize>,
    pub work: Work<'a>,
    /// It starts only once some other job has used this many ticks, or all others have ended.
    pub delay: u64,
    pub(super) is_second_try: bool,
}

impl<'a> Job<'a> {
    /// A delay of a few milliseconds.
    pub(crate) const BRIEFLY: u64 = 150_000;

    pub(crate) fn new(
        engine: Engine,
        properties: Vec<usize>,
        work: impl Fn(&dyn AnswerSink, &Meter) -> Result<(), Stop> + Send + 'a,
    ) -> Self {
        Job { engine, properties, work: Box::new(work), delay: 0, is_second_try: false }
    }

    pub(crate) fn in_reserve(self, delay: u64) -> Self {
        Job { delay, ..self }
    }

    /// A job for one property.
    pub(crate) fn single(
        engine: Engine,
        property: usize,
        work: impl Fn(&Meter) -> Result<Finding, Stop> + Send + 'a,
    ) -> Self {
        Job::new(engine, vec![property], move |sink, meter| {
            sink.submit(property, work(meter)?, meter)
        })
    }
}

/// How one kind of model answers a [`Request`].
pub(crate) trait Plan: Sync {
    /// The jobs, the most promising first; or why the requested engine does not apply.
    fn jobs(&self) -> Result<Vec<Job<'_>>, String>;

    /// A better run than `run`, or the same one now known to be smallest. It bounds its own work
    /// by ticks, so that its result does not depend on timing.
    fn shrink(&self, property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop>;

    /// A second search that gives a certificate, when the engine `by` proved `property` without one.
    fn certify(&self, property: usize, by: Engine, meter: &Meter) -> Result<Outcome, Stop>;
}
