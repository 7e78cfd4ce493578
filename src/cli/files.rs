//! Output files, written whole or not at all.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::model::Diagnostic;
use crate::{Error, Format};

/// Puts what `fill` writes at `path`, unless that would destroy `model` or another model.
pub(super) fn write(
    path: &Path,
    model: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    // A symbolic link stays, and the file behind it is replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let is_input = fs::canonicalize(model).is_ok_and(|model| model == target);
    if target.is_file() && (is_input || has_model_extension(&target)) {
        let error = Diagnostic::new(format!("will not write over the model {}", path.display()));
        return Err(error.help("choose another name for the output").into());
    }
    replace(&target, fill).map_err(|error| unwritable(path, &error))
}

pub(super) fn create_folder(path: &Path) -> Result<(), Error> {
    fs::create_dir_all(path).map_err(|error| unwritable(path, &error))
}

fn has_model_extension(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    Format::EXTENSIONS.iter().any(|(known, _)| extension.eq_ignore_ascii_case(known))
}

fn replace(target: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &fs::File| {
        let mut writer = BufWriter::new(file);
        fill(&mut writer).and_then(|()| writer.flush())
    };
    let existing = fs::metadata(target).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        // A device or a pipe must stay what it is.
        return fill(&fs::OpenOptions::new().write(true).open(target)?);
    }
    let permissions = existing.map(|metadata| metadata.permissions());
    if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
        return Err(io::Error::other("the file is read-only"));
    }
    let folder = target.parent().unwrap_or(target);
    // Made by `create_new`, the draft gets the permissions of any other new file.
    let draft = tempfile::Builder::new()
        .prefix(".throng")
        .make_in(folder, |path| fs::File::create_new(path))?;
    if let Some(permissions) = permissions {
        draft.as_file().set_permissions(permissions)?;
    }
    fill(draft.as_file())?;
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|failure| failure.error)
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot write {}: {error}", path.display()))
}
