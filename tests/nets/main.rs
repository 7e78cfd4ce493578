//! `.tts` and `.spec` nets, tested through the library's public face.

mod agreement;
#[path = "../common/mod.rs"]
mod common;
mod evidence;
mod formats;
mod random;
mod transfers;

use std::num::NonZeroUsize;

use throng::{CheckOptions, Engine, LoadOptions, Model, Results};

fn parse(name: &str, text: &str) -> Model {
    Model::parse(name, text, &LoadOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

/// Reproducible options, with evidence for every verdict.
fn options(engine: Engine) -> CheckOptions {
    let mut options = CheckOptions::default();
    (options.engine, options.certify, options.threads) = (engine, true, NonZeroUsize::new(1));
    options
}

fn check(model: &Model, engine: Engine) -> Results {
    model.check(&options(engine)).unwrap_or_else(|error| panic!("{error}"))
}
