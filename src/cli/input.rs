//! The arguments that say which model to read, and how.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::limits::watch;
use crate::api::{read_file, read_stream};
use crate::budget::Meter;
use crate::syntax::decode::{MAX_BYTES, decode};
use crate::{Budget, Contributors, Error, Format, LoadOptions, Model};

const READING: &str = "Reading the model";

#[derive(clap::Args)]
pub(super) struct ModelFile {
    /// The model: a .throng, .lcs, .tts, .spec or .ta file, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// The format, where the extension does not give it
    #[arg(long, value_parser = one_of(&Format::EXTENSIONS), ignore_case = true, help_heading = READING)]
    format: Option<Format>,
    /// Override a constant of a .throng model, or fix a parameter of a .ta one; repeatable
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = assignment, help_heading = READING)]
    constants: Vec<(String, String)>,
    /// The target of a .tts system, such as '1|2,2', or a file that holds it
    #[arg(long, value_name = "S|L,...", help_heading = READING)]
    target: Option<String>,
    /// The start of a .tts system, such as '0|0/10' [default: 0/0]
    #[arg(long, value_name = "S|BOUNDED/UNBOUNDED", help_heading = READING)]
    initial: Option<String>,
}

impl ModelFile {
    pub(super) fn load(&self, budget: &Budget) -> Result<Model, Error> {
        self.load_with(self.options(budget))
    }

    pub(super) fn options(&self, budget: &Budget) -> LoadOptions {
        LoadOptions {
            format: self.format,
            constants: self.constants.clone(),
            target: self.target.as_deref().map(|target| target_text(target, budget)),
            initial: self.initial.clone(),
            budget: budget.clone(),
        }
    }

    pub(super) fn load_with(&self, options: LoadOptions) -> Result<Model, Error> {
        if self.is_standard_input() && self.format.is_none() {
            return Err(Error::new(
                "standard input needs `--format throng`, `lcs`, `tts`, `spec` or `ta`",
            ));
        }
        let file = self.file.clone();
        watch(&options.budget.clone(), &format!("reading {}", self.name()), move || {
            if is_standard_stream(&file) {
                Model::parse(&name(&file), read(&file, MAX_BYTES, &options.budget)?, &options)
            } else {
                Model::load(&file, &options)
            }
        })
    }

    pub(super) fn name(&self) -> String {
        name(&self.file)
    }

    pub(super) fn is_standard_input(&self) -> bool {
        is_standard_stream(&self.file)
    }

    /// Where the model lies, so that no output replaces it.
    pub(super) fn path(&self) -> &Path {
        if self.is_standard_input() { Path::new("/dev/stdin") } else { &self.file }
    }
}

/// What the file of this name holds, if there is one, so that results record the target itself.
fn target_text(target: &str, budget: &Budget) -> String {
    let file = Some(Path::new(target)).filter(|path| !target.contains('|') && path.is_file());
    let bytes = file.and_then(|path| read_file(path, MAX_BYTES, budget).ok());
    let source = bytes.and_then(|bytes| decode(target, &bytes, &Meter::new(budget)).ok());
    source.map_or_else(|| target.into(), |source| source.text.trim_end().into())
}

pub(super) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the input at `path`.
pub(super) fn name(path: &Path) -> String {
    if is_standard_stream(path) { "<stdin>".into() } else { path.display().to_string() }
}

/// The bytes of a file or of standard input. This can block, so it belongs under [`watch`].
pub(super) fn read(path: &Path, limit: usize, budget: &Budget) -> Result<Vec<u8>, Error> {
    if is_standard_stream(path) {
        read_stream(&name(path), std::io::stdin().lock(), limit, budget)
    } else {
        read_file(path, limit, budget)
    }
}

/// Parses one of the names in `table`, which also appear in the help and in completions.
pub(super) fn one_of<T: Copy + Send + Sync + 'static>(
    table: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(table.iter().map(|&(name, _)| name)).map(|given| {
        let entry = table.iter().find(|(name, _)| name.eq_ignore_ascii_case(&given));
        entry.expect("clap admits the names of the table alone").1
    })
}

/// A name from the command line, in the normal form that names in models have.
pub(super) fn model_name(text: &str) -> Result<String, &'static str> {
    use unicode_normalization::UnicodeNormalization;
    match text.trim() {
        "" => Err("expected a name"),
        name => Ok(name.nfc().collect()),
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as SLOTS=3")?;
    Ok((model_name(name)?, value.trim().into()))
}

#[derive(clap::Args)]
pub(super) struct Crowd {
    /// Exactly N contributors of each kind, or KIND=N for one kind; repeatable
    #[arg(long, value_name = "N", value_parser = size, value_delimiter = ',', allow_negative_numbers = true)]
    contributors: Vec<(Option<String>, u64)>,
}

fn size(text: &str) -> Result<(Option<String>, u64), &'static str> {
    let (kind, number) = match text.split_once('=') {
        Some((kind, number)) => (Some(model_name(kind)?), number),
        None => (None, text),
    };
    let number = number.trim().parse().or(Err("expected a number, such as 3 or Client=3"))?;
    Ok((kind, number))
}

impl Crowd {
    /// A bare number stands for each kind that is not named.
    pub(super) fn contributors(&self, model: &Model) -> Contributors {
        if self.contributors.is_empty() {
            return Contributors::Any;
        }
        let kinds = model.document.body.kind_names();
        let bare = self.contributors.iter().filter(|(kind, _)| kind.is_none());
        let defaults =
            bare.flat_map(|&(_, size)| kinds.iter().map(move |&kind| (kind.into(), size)));
        let named =
            self.contributors.iter().filter_map(|(kind, size)| Some((kind.clone()?, *size)));
        Contributors::PerKind(defaults.chain(named).collect())
    }
}
