//! The `.throng` language, tested through the library's public face.

#[path = "../common/mod.rs"]
mod common;
mod crowds;
mod engines;
mod errors;
mod known;
mod large;
mod limits;
mod manuals;
#[path = "../common/models.rs"]
mod models;
mod proofs;
mod random;
mod replay;
mod shortcuts;
mod vacuity;

use std::path::PathBuf;

use throng::{LoadOptions, Model};

fn parse(text: &str) -> Result<Model, String> {
    Model::parse("test.throng", text, &LoadOptions::default()).map_err(|error| error.to_string())
}

/// The `.throng` files that the exact engines take.
fn plain_programs() -> Vec<PathBuf> {
    let mut paths = models::plain_models();
    paths.retain(|path| path.extension() == Some("throng".as_ref()));
    paths
}

/// Every `.throng` file that ships with the crate.
fn shipped_models() -> Vec<PathBuf> {
    [plain_programs(), models::crowd_models()].concat()
}
