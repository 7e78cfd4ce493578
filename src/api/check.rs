//! Deciding the properties of a model within a budget.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use indexmap::IndexMap;

use super::{Error, Model};
use crate::budget::{Budget, Meter, Stop};
use crate::engine::{
    self, Answers, Engine, Outcome, Portfolio, PropertyState, Request, SharedAnswers,
};
use crate::evidence::{self, Doubt};
use crate::model::{Diagnostic, Document, FORMAT, PropertyResult, Results, Run, Verdict};
use crate::syntax::diagnostics::{one_line, suggest};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);
/// How long engines get to say where they stopped, once the budget has run out.
const GRACE: Duration = Duration::from_millis(100);
const MOST_CONTRIBUTORS: u64 = 1_000_000;

/// How many contributors a check is about.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contributors {
    /// Every number.
    #[default]
    Any,
    /// Exactly this many of each kind.
    Each(u64),
    /// An exact number for each kind, by its name.
    PerKind(Vec<(String, u64)>),
}

/// What to check, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The names of the properties to decide; all of them if empty.
    pub properties: Vec<String>,
    /// The algorithm.
    pub engine: Engine,
    /// The size of the crowd.
    pub contributors: Contributors,
    /// Whether each verdict without a run gets a certificate.
    pub certify: bool,
    /// Whether each verdict without a run gets the reasons for it, in words.
    pub explain: bool,
    /// Whether the results say what the engines counted.
    pub stats: bool,
    /// How many threads run at once; all cores if `None`. With one, results are reproducible.
    pub threads: Option<NonZeroUsize>,
    /// When it runs out, finished verdicts are kept and the rest are unknown.
    pub budget: Budget,
}

/// Told now and then which properties still lack a verdict, and how many were asked for.
pub(crate) type Progress<'a> = &'a mut dyn FnMut(&[&str], usize);

impl Model {
    /// Decides the properties. Every run in the results has been replayed.
    pub fn check(&self, options: &CheckOptions) -> Result<Results, Error> {
        self.check_with_progress(options, &mut |_, _| {})
    }

    pub(crate) fn check_with_progress(
        &self,
        options: &CheckOptions,
        progress: Progress,
    ) -> Result<Results, Error> {
        let request = Request {
            engine: options.engine,
            properties: self.select(&options.properties)?,
            contributors: self.sizes(&options.contributors)?,
            certify: options.certify,
        };
        let names = self.properties();
        let shared = Arc::new(SharedAnswers::new(names.len()));
        self.start(&request, options, &shared)?;
        // The engines are not joined: one may be slow to notice a stop, or to free its memory.
        let mut stopped: Option<Instant> = None;
        let answers = loop {
            let answers = shared.wait(PROGRESS_INTERVAL);
            if answers.closed || stopped.is_some_and(|since| since.elapsed() >= GRACE) {
                break answers.clone();
            }
            let open =
                request.properties.iter().filter(|&&p| answers.properties[p].answer.is_none());
            let open: Vec<_> = open.map(|&property| names[property]).collect();
            drop(answers);
            progress(&open, request.properties.len());
            if options.budget.check_clock().is_err() {
                stopped.get_or_insert_with(Instant::now);
            }
        };
        shared.debug_assert_no_defect();
        results(&self.document, &request, options, answers)
    }

    fn start(
        &self,
        request: &Request,
        options: &CheckOptions,
        shared: &Arc<SharedAnswers>,
    ) -> Result<(), Error> {
        let (document, request) = (Arc::clone(&self.document), request.clone());
        let (budget, shared) = (options.budget.clone(), Arc::clone(shared));
        let threads = options.threads.or_else(|| thread::available_parallelism().ok());
        let coordinate = move || {
            let replay = |property, run: &Run, meter: &Meter| match evidence::replay(
                &document, property, run, meter,
            ) {
                Ok(()) => Ok(Ok(())),
                Err(Doubt::Wrong(flaw)) => Ok(Err(flaw)),
                Err(Doubt::Stopped(stop)) => Err(stop),
            };
            shared.supervise(|| {
                Portfolio {
                    plan: &*engine::plan(&document, &request),
                    request: &request,
                    replay: &replay,
                    budget: &budget,
                    threads: threads.map_or(1, NonZeroUsize::get),
                    answers: &shared,
                }
                .run();
            });
        };
        let thread = thread::Builder::new().stack_size(engine::STACK_BYTES).spawn(coordinate);
        thread.map(drop).map_err(Error::no_thread)
    }

    fn select(&self, wanted: &[String]) -> Result<Vec<usize>, Error> {
        let names = self.properties();
        if names.is_empty() {
            let error =
                Diagnostic::new(format!("{} has nothing to check", self.document.source.name));
            return Err(error.help("add a line such as `check safe: never STATE`").into());
        }
        if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
            return Err(no_such("property", unknown, &names));
        }
        let is_wanted =
            |&index: &usize| wanted.is_empty() || wanted.iter().any(|w| w == names[index]);
        Ok((0..names.len()).filter(is_wanted).collect())
    }

    /// One number for each kind of contributor, in the model's order.
    pub(crate) fn sizes(&self, contributors: &Contributors) -> Result<Option<Vec<u64>>, Error> {
        let kinds = self.document.body.kind_names();
        let sizes = match contributors {
            Contributors::Any => return Ok(None),
            Contributors::Each(size) => vec![*size; kinds.len()],
            Contributors::PerKind(sizes) => {
                if let Some((name, _)) =
                    sizes.iter().find(|(name, _)| !kinds.contains(&name.as_str()))
                {
                    return Err(no_such("kind of contributor", name, &kinds));
                }
                let size_of = |kind: &&str| {
                    let given = sizes.iter().rev().find(|(name, _)| name == kind);
                    given.map(|&(_, size)| size).ok_or_else(|| {
                        Error::new(format!("the number of `{kind}` is missing; add `{kind}=N`"))
                    })
                };
                kinds.iter().map(size_of).collect::<Result<_, _>>()?
            }
        };
        for (index, (name, &size)) in kinds.iter().zip(&sizes).enumerate() {
            let least = self.document.body.fewest(index);
            if !(least..=MOST_CONTRIBUTORS.max(least)).contains(&size) {
                return Err(Error::new(format!(
                    "the number of `{name}` must be from {least} to {MOST_CONTRIBUTORS}, not {size}"
                )));
            }
        }
        Ok(Some(sizes))
    }
}

/// The error for a name that is not among `names`.
pub(super) fn no_such(what: &str, name: &str, names: &[&str]) -> Error {
    const MOST_LISTED: usize = 20;
    let error = Diagnostic::new(format!("the model has no {what} `{name}`"));
    let error = suggest(error, name, names.iter().copied());
    match names.len() {
        1..=MOST_LISTED => error.help(format!("it has: {}", names.join(", "))).into(),
        _ => error.into(),
    }
}

fn results(
    document: &Document,
    request: &Request,
    options: &CheckOptions,
    mut answers: Answers,
) -> Result<Results, Error> {
    if let Some(refusal) = answers.refusal {
        return Err(Error::new(refusal));
    }
    let names = document.body.property_names();
    let scope: Option<IndexMap<_, _>> = request.contributors.as_ref().map(|sizes| {
        document
            .body
            .kind_names()
            .into_iter()
            .map(String::from)
            .zip(sizes.iter().copied())
            .collect()
    });
    let mut properties = Vec::new();
    let mut errors = Vec::new();
    for &property in &request.properties {
        let state = std::mem::take(&mut answers.properties[property]);
        let mut result = PropertyResult {
            name: names[property].into(),
            verdict: Verdict::Unknown,
            engine: request.engine.to_string(),
            reason: None,
            method: state.method.clone(),
            contributors: scope.clone(),
            run: None,
            certificate: None,
            stats: Default::default(),
            explanation: None,
        };
        let reason = reason(&state, &options.budget);
        if let Some((engine, finding)) = state.answer {
            match finding.outcome {
                Outcome::Run(run) => result.run = Some(run),
                Outcome::NoRun(None) if request.certify => answers.warnings.push(Diagnostic::new(
                    format!("`{}` has no certificate: {reason}", result.name),
                )),
                Outcome::NoRun(certificate) => result.certificate = certificate,
                Outcome::BadProperty(error) => errors.push(error),
            }
            let holds = result.run.is_some() == document.body.run_proves(property);
            result.verdict = if holds { Verdict::Holds } else { Verdict::Fails };
            result.engine = engine.to_string();
            if options.explain && result.run.is_none() && errors.is_empty() {
                let meter = Meter::new(&options.budget);
                result.explanation =
                    Some(engine::explain(document, request, (property, engine), &meter));
            }
            if options.stats {
                result.stats = finding.stats;
            }
        } else {
            result.reason = Some(reason);
        }
        properties.push(result);
    }
    if !errors.is_empty() {
        return Err(Error::at(&document.source, &errors));
    }
    answers.warnings.sort_by_key(|warning| warning.labels.first().map(|&(span, _)| span));
    let diagnostics = [&document.warnings[..], &answers.warnings].concat();
    Ok(Results {
        format: FORMAT,
        model: document.source.name.clone(),
        settings: Some(document.settings.clone()),
        complete: options.properties.is_empty(),
        warnings: diagnostics.iter().map(|warning| one_line(warning, &document.source)).collect(),
        properties,
        diagnostics,
    })
}

/// Why the engines got no further on a property.
fn reason(state: &PropertyState, budget: &Budget) -> String {
    let stops = state.stops.iter().map(|(_, stop)| stop.clone()).chain(budget.check_clock().err());
    let mut reasons: Vec<_> = stops.map(|stop: Stop| stop.to_string()).collect();
    reasons.sort();
    reasons.dedup();
    reasons.extend(state.note.clone().filter(|note| !reasons.contains(note)));
    if reasons.is_empty() {
        reasons.push("no engine reached an answer".into());
    }
    reasons.join("; ")
}
