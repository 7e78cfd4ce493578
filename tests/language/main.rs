//! The `.throng` language, tested through the library's public face.

#[path = "../common/mod.rs"]
mod common;
mod crowds;
mod engines;
mod errors;
mod known;
mod limits;
mod manuals;
mod proofs;
mod random;
mod replay;
mod shortcuts;
mod vacuity;

use std::path::{Path, PathBuf};

use throng::{LoadOptions, Model};

fn parse(text: &str) -> Result<Model, String> {
    Model::parse("test.throng", text, &LoadOptions::default()).map_err(|error| error.to_string())
}

/// Every `.throng` file that ships with the crate.
fn shipped_models() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let entries = ["examples", "tests/models"].map(|folder| root.join(folder).read_dir().unwrap());
    let paths = entries.into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        paths.filter(|path| path.extension() == Some("throng".as_ref())).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}
