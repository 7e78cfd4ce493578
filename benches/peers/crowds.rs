//! Protocols that count their crowd, decided for every size. There is no peer for that.

use std::path::PathBuf;

use crate::measure::{best, check, file, ratio, stem, table, throng, time};

pub fn run() {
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
    let rows: Vec<_> = crate::models::crowd_models().into_iter().map(row).collect();
    table(
        "Crowds that count",
        &["model", "properties", "`check --certify`", "memory", "`verify`", "ratio"],
        &rows,
    );
}
