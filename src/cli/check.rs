//! `throng check`.

use std::num::NonZeroUsize;

use super::artifacts::Artifacts;
use super::input::{Crowd, ModelFile, model_name, one_of};
use super::limits::Limits;
use super::progress::Progress;
use super::{Exit, output};
use crate::model::{Diagnostic, FORMAT};
use crate::report;
use crate::{Budget, CheckOptions, Engine, Error, ErrorKind, Model, Results, Verdict};

const OUTPUT: &str = "Output";

const EXAMPLES: &str = "\
Examples:
  throng check pool.throng                            Every property, for any number of clients
  throng check pool.throng --property served --full   One property, with its whole run
  throng check pool.throng --set SLOTS=4 --contributors 3
  throng check pool.throng --json --certify > results.json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Check {
    /// Decide only this property; repeatable
    #[arg(long = "property", value_name = "NAME", value_parser = model_name)]
    properties: Vec<String>,
    #[command(flatten)]
    crowd: Crowd,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = one_of(&Engine::NAMES))]
    engine: Engine,
    #[command(flatten)]
    model: ModelFile,
    /// Print the results as JSON
    #[arg(long, help_heading = OUTPUT)]
    json: bool,
    /// Give each verdict without a run a certificate, for `throng verify`
    #[arg(long, help_heading = OUTPUT)]
    certify: bool,
    /// Say why each verdict without a run is right: the facts that its proof rests on
    #[arg(long, help_heading = OUTPUT)]
    explain: bool,
    /// Show every step and every process of each run
    #[arg(long, help_heading = OUTPUT)]
    full: bool,
    /// Say what the engines counted
    #[arg(long, help_heading = OUTPUT)]
    stats: bool,
    #[command(flatten)]
    artifacts: Artifacts,
    #[command(flatten)]
    limits: Limits,
    /// How many threads run at once; with 1 the output is reproducible [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl Check {
    pub(super) fn run(self) -> Result<Exit, Error> {
        let is_displaced = self.artifacts.take_standard_output(self.json)?;
        let budget = self.limits.start();
        let model = match self.model.load(&budget) {
            Err(error) if self.json && error.kind() == ErrorKind::Stopped => {
                output::emit_json(&self.no_results(&error))?;
                return Err(error);
            }
            loaded => loaded?,
        };
        let mut results = self.decide(&model, budget.clone())?;
        if self.certify && !self.json {
            let warning = Diagnostic::new("certificates appear only in the JSON");
            results
                .diagnostics
                .push(warning.help("add `--json`, and give its output to `throng verify`"));
        }
        output::warn(&results.diagnostics, &model.document.source);
        // One output that cannot be written must not cost the others.
        let mut errors = Vec::from_iter(self.print(&model, &results, is_displaced).err());
        errors.extend(self.artifacts.write(
            (&model.document, &results),
            self.model.path(),
            &budget,
        ));
        let any = |verdict| results.properties.iter().any(|result| result.verdict == verdict);
        let mut exit = Exit::of(any(Verdict::Fails), any(Verdict::Unknown));
        for error in errors {
            output::complain(&error.coloured);
            exit = Exit::Invalid;
        }
        // Freeing a large model takes time, and the process is about to end.
        std::mem::forget((model, results));
        Ok(exit)
    }

    fn decide(&self, model: &Model, budget: Budget) -> Result<Results, Error> {
        let options = CheckOptions {
            properties: self.properties.clone(),
            engine: self.engine,
            contributors: self.crowd.contributors(model),
            certify: self.certify,
            explain: self.explain,
            stats: self.stats,
            threads: self.threads,
            budget,
        };
        let mut progress = Progress::start();
        model.check_with_progress(&options, &mut |open, asked| {
            progress.update(&match open {
                [] => "finishing runs and certificates".into(),
                _ => {
                    format!("{} of {asked} decided; open: {}", asked - open.len(), open.join(", "))
                }
            });
        })
    }

    /// What scripts get when the budget ran out before the properties were even known.
    fn no_results(&self, stop: &Error) -> Results {
        let model = self.model.name();
        let reason = stop.to_string();
        let warning = format!("{model}: not read: {}", reason.trim_start_matches("error: "));
        Results {
            format: FORMAT,
            model,
            settings: None,
            complete: false,
            warnings: vec![warning],
            properties: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    /// Text that is displaced from standard output goes to standard error.
    fn print(&self, model: &Model, results: &Results, is_displaced: bool) -> Result<(), Error> {
        if self.json {
            return output::emit_json(results);
        }
        let detail = report::text::Detail { full: self.full, stats: self.stats };
        let text = report::text::results(&model.document, results, detail);
        if is_displaced {
            output::complain(text.trim_end());
            return Ok(());
        }
        output::show(&text)
    }
}
