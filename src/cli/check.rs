//! `throng check`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::ValueHint;

use super::input::{Crowd, ModelFile, model_name, one_of};
use super::limits::Limits;
use super::progress::Progress;
use super::{Exit, files, output};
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
    /// Show every step and every process of each run
    #[arg(long, help_heading = OUTPUT)]
    full: bool,
    /// Say what the engines counted
    #[arg(long, help_heading = OUTPUT)]
    stats: bool,
    /// Also write a self-contained page with the verdicts and the runs
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = OUTPUT)]
    html: Option<PathBuf>,
    /// Also write each run to DIR/PROPERTY.itf.json, in the Informal Trace Format
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = OUTPUT)]
    itf: Option<PathBuf>,
    #[command(flatten)]
    limits: Limits,
    /// How many threads run at once; with 1 the output is reproducible [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl Check {
    pub(super) fn run(self) -> Result<Exit, Error> {
        let budget = self.limits.start();
        let model = match self.model.load(&budget) {
            Err(error) if self.json && error.kind() == ErrorKind::Stopped => {
                output::emit_json(&self.no_results(&error))?;
                return Err(error);
            }
            loaded => loaded?,
        };
        let mut results = self.decide(&model, budget)?;
        if self.certify && !self.json {
            let warning = Diagnostic::new("certificates appear only in the JSON");
            results
                .diagnostics
                .push(warning.help("add `--json`, and give its output to `throng verify`"));
        }
        output::warn(&results.diagnostics, &model.document.source);
        // One output that cannot be written must not cost the others.
        let written = [
            self.print(&model, &results),
            self.write_html(&model, &results),
            self.write_itf(&model, &results),
        ];
        let any = |verdict| results.properties.iter().any(|result| result.verdict == verdict);
        let mut exit = Exit::of(any(Verdict::Fails), any(Verdict::Unknown));
        for error in written.into_iter().filter_map(Result::err) {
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
            warnings: vec![warning],
            properties: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    fn print(&self, model: &Model, results: &Results) -> Result<(), Error> {
        if self.json {
            output::emit_json(results)
        } else {
            let detail = report::text::Detail { full: self.full, stats: self.stats };
            output::show(&report::text::results(&model.document, results, detail))
        }
    }

    fn write_html(&self, model: &Model, results: &Results) -> Result<(), Error> {
        let Some(path) = &self.html else { return Ok(()) };
        let page = report::html::page(&model.document, results);
        files::write(path, self.model.path(), |out| out.write_all(page.as_bytes()))
    }

    fn write_itf(&self, model: &Model, results: &Results) -> Result<(), Error> {
        let Some(folder) = &self.itf else { return Ok(()) };
        files::create_folder(folder)?;
        for result in &results.properties {
            let Some(run) = &result.run else { continue };
            // No format allows a path separator in the name of a property.
            let path = folder.join(format!("{}.itf.json", result.name));
            files::write(&path, self.model.path(), |out| {
                report::itf::write(out, &model.document, result, run)
            })?;
        }
        Ok(())
    }
}
