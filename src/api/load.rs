//! Reading a model from a file or from text.

use std::fs::File;
use std::io::{self, Read as _};
use std::path::Path;
use std::sync::Arc;

use super::Error;
use crate::budget::{Budget, Meter};
use crate::model::{Body, Diagnostic, Document, Results, Settings, Source};
use crate::syntax::decode::{MAX_BYTES, decode, too_large};
use crate::syntax::{self, Read, ReadError};

/// An input format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The modelling language.
    Throng,
    /// The paper's leader contributor systems.
    Lcs,
    /// Thread transition systems.
    Tts,
    /// Petri nets in the format of mist.
    Spec,
    /// Threshold automata in the format of ByMC.
    Ta,
}

impl Format {
    pub(crate) const EXTENSIONS: [(&str, Format); 5] = [
        ("throng", Format::Throng),
        ("lcs", Format::Lcs),
        ("tts", Format::Tts),
        ("spec", Format::Spec),
        ("ta", Format::Ta),
    ];

    pub(crate) fn of(name: &Path) -> Option<Format> {
        let extension = name.extension()?;
        let known =
            Format::EXTENSIONS.iter().find(|(text, _)| extension.eq_ignore_ascii_case(text));
        known.map(|&(_, format)| format)
    }
}

/// How to read a model.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The format, if the extension of the name does not give it.
    pub format: Option<Format>,
    /// For `.throng`: constants to override, each with its value as it would be written. For
    /// `.ta`: parameters to fix.
    pub constants: Vec<(String, String)>,
    /// For `.tts`: the target, as `s|l1,l2`.
    pub target: Option<String>,
    /// For `.tts`: the start, as `s|bounded/unbounded`.
    pub initial: Option<String>,
    /// Limits on reading.
    pub budget: Budget,
}

impl LoadOptions {
    /// Adds the constants, the target and the start that `results` were made with, except where
    /// these options have their own. A model that is read so is the one for [`Model::verify`].
    #[must_use]
    pub fn with_settings_of(mut self, results: &Results) -> Self {
        let Settings { set, target, initial } = results.settings.clone().unwrap_or_default();
        self.constants.splice(..0, set);
        self.target = self.target.or(target);
        self.initial = self.initial.or(initial);
        self
    }

    pub(crate) fn settings(&self) -> Settings {
        Settings::new(&self.constants, self.target.as_deref(), self.initial.as_deref())
    }

    fn format(&self, name: &Path) -> Result<Format, Error> {
        let format = self.format.or_else(|| Format::of(name)).ok_or_else(|| {
            Diagnostic::new(format!("cannot tell the format of {}", name.display()))
                .help("name the file .throng, .lcs, .tts, .spec or .ta, or pass `--format`")
        })?;
        if !matches!(format, Format::Throng | Format::Ta) && !self.constants.is_empty() {
            return Err(Error::new("`--set` applies to .throng and .ta models alone"));
        }
        if format != Format::Tts && (self.target.is_some() || self.initial.is_some()) {
            return Err(Error::new("`--target` and `--initial` apply to .tts files alone"));
        }
        Ok(format)
    }
}

/// A model that has been read and found well-formed. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) document: Arc<Document>,
}

impl Model {
    /// Reads the file at `path`.
    pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Model, Error> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let bytes = read_file(path, MAX_BYTES, &options.budget)?;
        Model::read(&name, &bytes, options.format(path)?, Some(path), options)
    }

    /// Reads a model from its text. `name` gives the format and appears in messages.
    pub fn parse(
        name: &str,
        text: impl AsRef<[u8]>,
        options: &LoadOptions,
    ) -> Result<Model, Error> {
        Model::read(name, text.as_ref(), options.format(Path::new(name))?, None, options)
    }

    /// The names of the properties, in the order of the results.
    pub fn properties(&self) -> Vec<&str> {
        self.document.body.property_names()
    }

    pub(crate) fn read(
        name: &str,
        bytes: &[u8],
        format: Format,
        path: Option<&Path>,
        options: &LoadOptions,
    ) -> Result<Model, Error> {
        let meter = Meter::new(&options.budget);
        let source = decode(name, bytes, &meter)
            .map_err(|error| Error::reading(&Source::new(name, ""), error))?;
        let read = match format {
            Format::Lcs => wrap(Body::Lcs, syntax::lcs::read(&source, &meter)),

            Format::Throng => {
                wrap(Body::Program, syntax::throng::read(&source, &options.constants, &meter))
            }

            Format::Tts => {
                wrap(Body::Net, Ok(super::threads::read(&source, path, options, &meter)?))
            }
            Format::Ta => {
                wrap(Body::Automaton, syntax::ta::read(&source, &options.constants, &meter))
            }
            Format::Spec => wrap(Body::Net, syntax::spec::read(&source, &meter)),
        };
        let Read { model: body, warnings } =
            read.map_err(|error| Error::reading(&source, error))?;
        let settings = options.settings();
        Ok(Model { document: Arc::new(Document { source, body, warnings, settings }) })
    }
}

fn wrap<T>(body: fn(T) -> Body, read: Result<Read<T>, ReadError>) -> Result<Read<Body>, ReadError> {
    read.map(|Read { model, warnings }| Read { model: body(model), warnings })
}

/// The bytes of a file, which is refused unread if it is larger than `limit`.
pub(crate) fn read_file(path: &Path, limit: usize, budget: &Budget) -> Result<Vec<u8>, Error> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > limit as u64) {
        return Err(too_large(&name, limit).into());
    }
    read_stream(&name, file, limit, budget)
}

/// The bytes of `stream`, unless there are more than `limit`.
pub(crate) fn read_stream(
    name: &str,
    mut stream: impl io::Read,
    limit: usize,
    budget: &Budget,
) -> Result<Vec<u8>, Error> {
    const CHUNK: usize = 1 << 20;
    let mut bytes = Vec::new();
    loop {
        let chunk = stream.by_ref().take(CHUNK as u64).read_to_end(&mut bytes);
        let length = chunk.map_err(|error| unreadable(name, &error))?;
        if bytes.len() > limit {
            return Err(too_large(name, limit).into());
        }
        if length < CHUNK {
            return Ok(bytes);
        }
        budget.check_clock()?;
        budget.check_memory(CHUNK)?;
    }
}

fn unreadable(name: &str, error: &io::Error) -> Error {
    Error::new(format!("cannot read {name}: {error}"))
}
