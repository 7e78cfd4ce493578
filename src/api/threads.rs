//! Gathers the parts of a `.tts` system: its file, its target and its start.

use std::path::{Path, PathBuf};

use super::{Error, LoadOptions, read_file};
use crate::budget::Meter;
use crate::model::net::Net;
use crate::model::{Diagnostic, Source};
use crate::syntax::decode::{MAX_BYTES, decode};
use crate::syntax::{Read, tts};

/// The target comes from the options, or else from the file, or else from a `.prop` beside it.
pub(super) fn read(
    source: &Source,
    path: Option<&Path>,
    options: &LoadOptions,
    meter: &Meter,
) -> Result<Read<Net>, Error> {
    let text = |name: &str, bytes: &[u8]| {
        decode(name, bytes, meter).map_err(|error| Error::reading(&Source::new(name, ""), error))
    };
    let mut threads = tts::read(source, meter).map_err(|error| Error::reading(source, error))?;
    let targets = match &options.target {
        Some(target) => Some(text("--target", target.as_bytes())?),
        None if threads.has_target() => None,
        None => {
            let prop = path.and_then(property_file).ok_or_else(|| no_target(source, path))?;
            let bytes = read_file(&prop, MAX_BYTES, &options.budget)?;
            Some(text(&prop.display().to_string(), &bytes)?)
        }
    };
    if let Some(targets) = targets {
        let read = match options.target {
            Some(_) => threads.read_targets(&targets, meter),
            None => threads.read_property(&targets, meter),
        };
        read.map_err(|error| Error::reading(&targets, error))?;
    }
    if let Some(initial) = &options.initial {
        let start = text("--initial", initial.as_bytes())?;
        threads.read_start(&start).map_err(|error| Error::reading(&start, error))?;
    }
    Ok(threads.finish())
}

/// For `a.tts`, either `a.prop` or `a.tts.prop`: both are in use.
fn property_file(path: &Path) -> Option<PathBuf> {
    let names = |extension| [path.with_extension(extension), path.with_added_extension(extension)];
    ["prop", "PROP"].into_iter().flat_map(names).find(|path| path.is_file())
}

fn no_target(source: &Source, path: Option<&Path>) -> Diagnostic {
    let prop = path.map(|path| format!(" or to {}", path.with_extension("prop").display()));
    Diagnostic::new(format!("{} has no target", source.name)).help(format!(
        "pass `--target '2|3,3'` for shared state 2 with two threads in local state 3, or add such \
         a line to the file{}",
        prop.unwrap_or_default()
    ))
}
