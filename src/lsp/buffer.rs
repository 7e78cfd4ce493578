//! One version of an open file, and what reading it gives.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::time::Duration;

use lsp_types::{Location, Position, Uri};

use super::positions::Positions;
use super::verdicts::Findings;
use crate::api::{Error, Format, LoadOptions, Model};
use crate::budget::{Budget, Meter};
use crate::model::{Source, Span};
use crate::syntax::decode::decode;
use crate::syntax::throng::symbols::{Index, Word};

/// Messages wait while the server reads, so it gives up on a text after this long.
const READING_TIME: Duration = Duration::from_secs(5);

pub(super) fn reading_budget() -> Budget {
    Budget::new().with_timeout(READING_TIME)
}

/// All that is worked out from the text is so on demand, since the next edit may be on its way.
pub(super) struct Buffer {
    pub uri: Uri,
    pub format: Format,
    pub version: i32,
    pub text: String,
    /// What the last check of this very text has found so far.
    pub findings: Findings,
    decoded: OnceCell<(Source, Positions)>,
    model: OnceCell<Result<Model, Error>>,
    index: OnceCell<Index>,
}

/// The extension decides, then the editor's name for the language.
pub(super) fn format_of(uri: &Uri, language: &str) -> Format {
    let named = Format::EXTENSIONS.iter().find(|(name, _)| *name == language);
    let by_extension = Format::of(Path::new(uri.path().as_str()));
    by_extension.or(named.map(|&(_, format)| format)).unwrap_or(Format::Throng)
}

impl Buffer {
    pub(super) fn new(uri: Uri, format: Format, version: i32, text: String) -> Buffer {
        let (findings, decoded, model, index) = Default::default();
        Buffer { uri, format, version, text, findings, decoded, model, index }
    }

    fn path(&self) -> PathBuf {
        let path = self.uri.path().as_estr().decode().into_string_lossy();
        // There a drive follows the first slash.
        path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path).into()
    }

    fn decoded(&self) -> &(Source, Positions) {
        self.decoded.get_or_init(|| {
            let name = self.path().file_name().unwrap_or_default().display().to_string();
            let budget = Budget::new();
            let meter = Meter::new(&budget);
            // The model reports why a text cannot be decoded.
            let source = decode(&name, self.text.as_bytes(), &meter);
            let source = source.unwrap_or_else(|_| Source::new(name, ""));
            let positions = Positions::new(&self.text, &source, &meter);
            (source, positions)
        })
    }

    pub(super) fn source(&self) -> &Source {
        &self.decoded().0
    }

    pub(super) fn positions(&self) -> &Positions {
        &self.decoded().1
    }

    pub(super) fn location(&self, span: Span) -> Location {
        Location::new(self.uri.clone(), self.positions().range(span))
    }

    pub(super) fn offset(&self, position: Position) -> u32 {
        self.source().text.floor_char_boundary(self.positions().offset(position) as usize) as u32
    }

    pub(super) fn model(&self) -> &Result<Model, Error> {
        self.model.get_or_init(|| {
            let options = LoadOptions { budget: reading_budget(), ..LoadOptions::default() };
            let is_file = self.uri.scheme().is_some_and(|scheme| scheme.eq_lowercase("file"));
            let (name, path) = (&self.source().name, is_file.then(|| self.path()));
            Model::read(name, self.text.as_bytes(), self.format, path.as_deref(), &options)
        })
    }

    /// Only `.throng` has one.
    pub(super) fn index(&self) -> Option<&Index> {
        let index = || Index::new(self.source().clone(), &Meter::new(&reading_budget()));
        (self.format == Format::Throng).then(|| self.index.get_or_init(index))
    }

    pub(super) fn word_at(&self, position: Position) -> Option<(&Index, &Word)> {
        let index = self.index()?;
        Some((index, index.word_at(self.offset(position))?))
    }
}
