//! `throng verify`.

use std::path::PathBuf;

use clap::ValueHint;

use super::input::{self, ModelFile};
use super::limits::{Limits, watch};
use super::{Exit, output};
use crate::api::MAX_RESULTS_BYTES;
use crate::model::{Diagnostic, FORMAT, Settings, Source};
use crate::report::style::{BAD, GOOD, OPEN, PLAIN, paint};
use crate::{Budget, Confirmation, Error, ErrorKind, Model, Results, Standing, report};

const EXAMPLES: &str = "\
Examples:
  throng check pool.throng --json --certify > results.json
  throng verify pool.throng results.json

Exit codes:
  0  all evidence is confirmed
  1  some evidence does not fit the model
  2  bad input or usage
  3  some verdict has no evidence, or results of all properties lack one";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Verify {
    #[command(flatten)]
    model: ModelFile,
    /// The output of `check --json --certify`, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    results: PathBuf,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: Limits,
}

/// The output of `verify --json`.
#[derive(Default, serde::Serialize)]
struct Outcome {
    format: u32,
    model: String,
    settings: Settings,
    warnings: Vec<String>,
    /// The model's properties that the results lack.
    missing: Vec<String>,
    properties: Vec<Confirmation>,
}

impl Verify {
    pub(super) fn run(self) -> Result<Exit, Error> {
        if self.model.is_standard_input() && input::is_standard_stream(&self.results) {
            return Err(Error::new("the model and the results cannot both be standard input"));
        }
        let outcome = match self.confirm(self.limits.start()) {
            Err(error) if self.json && error.kind() == ErrorKind::Stopped => {
                let model = self.model.name();
                self.print(&Outcome { format: FORMAT, model, ..Outcome::default() })?;
                return Err(error);
            }
            outcome => outcome?,
        };
        let warnings: Vec<_> = outcome.warnings.iter().map(Diagnostic::new).collect();
        output::warn(&warnings, &Source::new("", ""));
        self.print(&outcome)?;
        let any = |standing| outcome.properties.iter().any(|entry| entry.standing == standing);
        Ok(Exit::of(any(Standing::Wrong), any(Standing::Unconfirmed)))
    }

    fn confirm(&self, budget: Budget) -> Result<Outcome, Error> {
        let (path, reading) = (self.results.clone(), budget.clone());
        let results = watch(&budget, "reading the results", move || {
            Results::read(&input::read(&path, MAX_RESULTS_BYTES, &reading)?, &reading)
        })?;
        let model = self.load(&results, &budget)?;
        watch(&budget.clone(), "verifying", move || Ok(judge(&model, &results, &budget)))
    }

    /// Reads the model as it was checked, unless the command line says otherwise.
    fn load(&self, results: &Results, budget: &Budget) -> Result<Model, Error> {
        let options = self.model.options(budget).with_settings_of(results);
        self.model.load_with(options).map_err(|mut error| {
            if let Some(settings) = results.settings.as_ref().filter(|s| !s.is_empty()) {
                let note =
                    format!("note: the results were made with {settings}, which applies here too");
                error.coloured += &format!("\n{}", paint(PLAIN, &note));
            }
            error
        })
    }

    fn print(&self, outcome: &Outcome) -> Result<(), Error> {
        if self.json {
            output::emit_json(outcome)
        } else {
            let rows = outcome.properties.iter().map(|entry| {
                let (style, standing) = match entry.standing {
                    Standing::Confirmed => (GOOD, "confirmed"),
                    Standing::Wrong => (BAD, "wrong"),
                    Standing::Unconfirmed => (OPEN, "unconfirmed"),
                };
                let rest = paint(PLAIN, &format!(" ({}): {}", entry.verdict, entry.detail));
                (entry.name.as_str(), style, standing, rest)
            });
            let mut text = report::text::headlines(&rows.collect::<Vec<_>>()).concat();
            if !outcome.settings.is_empty() {
                let line = format!("The model was read with {}.", outcome.settings);
                text += &format!("\n{}\n", paint(PLAIN, &line));
            }
            output::show(&text)
        }
    }
}

fn judge(model: &Model, results: &Results, budget: &Budget) -> Outcome {
    let (properties, missing) = (model.verify(results, budget), model.missing_from(results));
    let mut warnings = Vec::from_iter(model.other_settings(results));
    if !missing.is_empty() && !results.complete {
        warnings.push(format!("the results say nothing of `{}`", missing.join("`, `")));
    }
    if results.settings.is_none() && properties.iter().any(|p| p.standing == Standing::Wrong) {
        warnings.push(
            "the results do not record `--set`, `--target` or `--initial`; give those that `check` had"
                .into(),
        );
    }
    Outcome {
        format: FORMAT,
        model: model.document.source.name.clone(),
        settings: model.document.settings.clone(),
        warnings,
        missing: missing.into_iter().map(String::from).collect(),
        properties,
    }
}
