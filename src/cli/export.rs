//! `throng export`.

use super::input::{Crowd, ModelFile};
use super::limits::{Limits, watch};
use super::{Exit, output};
use crate::report::{picture, promela};
use crate::{Contributors, Error, Model};

const EXAMPLES: &str = "\
Examples:
  throng export pool.throng --to svg > pool.svg
  throng export pool.throng --to promela --contributors 3 > pool.pml";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Export {
    /// What to write to standard output
    #[arg(long, value_name = "LANGUAGE", ignore_case = true)]
    to: Language,
    #[command(flatten)]
    crowd: Crowd,
    #[command(flatten)]
    model: ModelFile,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Language {
    /// The automata, for Graphviz
    Dot,
    /// The automata, drawn
    Svg,
    /// The model and its properties for Spin; needs --contributors
    Promela,
}

impl Export {
    pub(super) fn run(self) -> Result<Exit, Error> {
        let budget = self.limits.start();
        let model = self.model.load(&budget)?;
        output::emit(watch(&budget, "exporting", move || self.translate(&model))?)?;
        Ok(Exit::Success)
    }

    fn translate(&self, model: &Model) -> Result<String, Error> {
        let (document, contributors) = (&*model.document, self.crowd.contributors(model));
        if self.to != Language::Promela && contributors != Contributors::Any {
            return Err(Error::new("`--contributors` applies to `--to promela` alone"));
        }
        let text = match self.to {
            Language::Dot => Ok(picture::to_dot(document)),
            Language::Svg => picture::to_svg(document),
            Language::Promela => promela::export(document, model.sizes(&contributors)?.as_deref()),
        };
        text.map_err(|refusal| Error::at(&document.source, &[refusal]))
    }
}
