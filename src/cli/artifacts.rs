//! What `check` writes beside the results: a page and traces.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::input::{is_standard_stream, one_of};
use super::{files, output};
use crate::budget::Meter;
use crate::model::{Diagnostic, Document};
use crate::report::{self, itf::FieldNames};
use crate::{Budget, Error, Results};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Artifacts {
    /// Also write a self-contained page with the verdicts and the runs; - for standard output
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    html: Option<PathBuf>,
    /// Also write each run to DIR/PROPERTY.itf.json, in the Informal Trace Format; - for standard
    /// output
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    itf: Option<PathBuf>,
    /// The names of fields in traces; Python's itf-py needs `portable`
    #[arg(long, value_name = "NAMES", default_value = "model", requires = "itf")]
    #[arg(value_parser = one_of(&FieldNames::NAMES))]
    itf_names: FieldNames,
}

impl Artifacts {
    /// Whether one of them goes to standard output, which only one thing can.
    pub(super) fn take_standard_output(&self, json: bool) -> Result<bool, Error> {
        let is_piped = |path: &Option<PathBuf>| path.as_deref().is_some_and(is_standard_stream);
        let (html, itf) = (is_piped(&self.html), is_piped(&self.itf));
        let takers = [(json, "--json"), (html, "--html -"), (itf, "--itf -")];
        let mut takers = takers.iter().filter(|taker| taker.0).map(|taker| taker.1);
        if let (Some(first), Some(second)) = (takers.next(), takers.next()) {
            let message = format!("`{first}` and `{second}` cannot both have standard output");
            return Err(Diagnostic::new(message).help("give a path in place of `-`").into());
        }
        Ok(html || itf)
    }

    /// Writes all that can be written, and gives an error for each of the rest. No file replaces
    /// the one at `model`.
    pub(super) fn write(
        &self,
        (document, results): (&Document, &Results),
        model: &Path,
        budget: &Budget,
    ) -> Vec<Error> {
        let mut errors = Vec::new();
        if let Some(path) = &self.html {
            let budget = budget.overtime();
            let page = |out: &mut dyn Write| {
                report::html::write(out, document, results, &Meter::new(&budget))
            };
            errors.extend(deliver(path, model, page).err());
        }
        if let Some(folder) = &self.itf {
            errors.extend(self.write_traces(
                folder,
                (document, results),
                model,
                &budget.overtime(),
            ));
        }
        errors
    }

    fn write_traces(
        &self,
        folder: &Path,
        (document, results): (&Document, &Results),
        model: &Path,
        budget: &Budget,
    ) -> Vec<Error> {
        let is_piped = is_standard_stream(folder);
        let mut runs: Vec<_> =
            results.properties.iter().filter_map(|p| Some((p, p.run.as_ref()?))).collect();
        if !is_piped {
            if let Err(error) = files::create_folder(folder) {
                return vec![error];
            }
            // A long trace must not use up the time of the short ones.
            runs.sort_by_key(|(_, run)| run.steps.len());
        }
        let mut errors = Vec::new();
        for (result, run) in runs {
            // No format allows a path separator in the name of a property.
            let file = folder.join(format!("{}.itf.json", result.name));
            let trace = |out: &mut dyn Write| {
                report::itf::write(
                    out,
                    document,
                    (result, run),
                    self.itf_names,
                    &Meter::new(budget),
                )
            };
            errors.extend(deliver(if is_piped { folder } else { &file }, model, trace).err());
            if is_piped && !errors.is_empty() {
                break;
            }
        }
        errors
    }
}

fn deliver(
    path: &Path,
    model: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    if is_standard_stream(path) { output::stream(fill) } else { files::write(path, model, fill) }
}
