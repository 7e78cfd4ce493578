//! `throng verify`.

use std::path::PathBuf;

use clap::ValueHint;

use super::input::{self, ModelFile};
use super::limits::{Limits, watch};
use super::{Exit, output};
use crate::api::MAX_RESULTS_BYTES;
use crate::model::FORMAT;
use crate::report::style::{BAD, GOOD, OPEN, PLAIN, paint};
use crate::{Budget, Confirmation, Error, ErrorKind, Results, Standing, report};

const EXAMPLES: &str = "\
Examples:
  throng check pool.throng --json --certify > results.json
  throng verify pool.throng results.json

Exit codes:
  0  all evidence is confirmed
  1  some evidence does not fit the model
  2  bad input or usage
  3  some verdict has no evidence";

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

impl Verify {
    pub(super) fn run(self) -> Result<Exit, Error> {
        if self.model.is_standard_input() && input::is_standard_input(&self.results) {
            return Err(Error::new("the model and the results cannot both be standard input"));
        }
        let confirmations = match self.confirm(self.limits.start()) {
            Err(error) if self.json && error.kind() == ErrorKind::Stopped => {
                self.print(&[])?;
                return Err(error);
            }
            outcome => outcome?,
        };
        self.print(&confirmations)?;
        let any = |standing| confirmations.iter().any(|entry| entry.standing == standing);
        if any(Standing::Wrong) && !self.json {
            output::complain(
                "note: evidence fits the model as it was checked, with the same `--set`, `--target` and `--initial`",
            );
        }
        Ok(Exit::of(any(Standing::Wrong), any(Standing::Unconfirmed)))
    }

    fn confirm(&self, budget: Budget) -> Result<Vec<Confirmation>, Error> {
        let (model, path) = (self.model.load(&budget)?, self.results.clone());
        watch(&budget.clone(), "verifying", move || {
            let results = Results::from_json(input::read(&path, MAX_RESULTS_BYTES, &budget)?)?;
            Ok(model.verify(&results, &budget))
        })
    }

    fn print(&self, confirmations: &[Confirmation]) -> Result<(), Error> {
        if self.json {
            let model = self.model.name();
            output::emit_json(
                &serde_json::json!({"format": FORMAT, "model": model, "properties": confirmations}),
            )
        } else {
            let rows = confirmations.iter().map(|entry| {
                let (style, standing) = match entry.standing {
                    Standing::Confirmed => (GOOD, "confirmed"),
                    Standing::Wrong => (BAD, "wrong"),
                    Standing::Unconfirmed => (OPEN, "unconfirmed"),
                };
                let rest = paint(PLAIN, &format!(" ({}): {}", entry.verdict, entry.detail));
                (entry.name.as_str(), style, standing, rest)
            });
            output::show(&report::text::headlines(&rows.collect::<Vec<_>>()).concat())
        }
    }
}
