#![no_main]

use std::sync::LazyLock;

use throng::{LoadOptions, Model, Results};

/// The models whose results in `tests/released` make the corpus.
static MODELS: LazyLock<Vec<Model>> = LazyLock::new(|| {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/released"));
    let paths = folder.unwrap().map(|entry| entry.unwrap().path());
    paths.filter_map(|path| Model::load(path, &LoadOptions::default()).ok()).collect()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(results) = Results::from_json(bytes) {
        for model in MODELS.iter() {
            model.verify(&results, &throng_fuzz::brief());
        }
    }
});
