//! Protocols that count their crowd, decided for every size. There is no peer for that.

use std::path::{Path, PathBuf};

use crate::measure::{best, check, file, files, ratio, stem, table, throng, time};

pub fn run() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let row = |model: PathBuf| {
        let checked = check(&model, &["--certify"]);
        let verified =
            best(throng("verify").arg(&model).arg(file("results.json", &checked.output)));
        assert_eq!(verified.code, Some(0), "{}: {}", model.display(), verified.output);
        let memory = format!("{:.0} MiB", checked.mebibytes);
        let properties = checked.verdicts().len().to_string();
        vec![
            stem(&model),
            properties,
            time(checked.seconds),
            memory,
            time(verified.seconds),
            ratio(verified.seconds / checked.seconds),
        ]
    };
    let models = ["tests/crowd-models", "tests/protocols"]
        .map(|folder| files(&root.join(folder), &["throng"]));
    let rows: Vec<_> = models.into_iter().flatten().map(row).collect();
    table(
        "Crowds that count",
        &["model", "properties", "`check --certify`", "memory", "`verify`", "ratio"],
        &rows,
    );
}
