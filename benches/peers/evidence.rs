//! What it costs to verify results, beside what it costs to get them.

use std::path::PathBuf;

use crate::families::LARGE;
use crate::measure::{best, check, examples, file, generated, ratio, stem, table, throng, time};

pub fn run() {
    let families = LARGE
        .iter()
        .map(|(family, size)| format!("{family} {size}"))
        .chain(["cover 20 2".into(), "clique 5 2".into()]);
    let row = |model: PathBuf| {
        let checked = check(&model, &["--certify"]);
        let verified =
            best(throng("verify").arg(&model).arg(file("results.json", &checked.output)));
        assert_eq!(verified.code, Some(0), "{}: {}", model.display(), verified.output);
        let size = format!("{} KiB", checked.output.len().div_ceil(1024));
        vec![
            stem(&model),
            size,
            time(checked.seconds),
            time(verified.seconds),
            ratio(verified.seconds / checked.seconds),
        ]
    };
    let rows: Vec<_> =
        examples().into_iter().chain(families.map(|family| generated(&family))).map(row).collect();
    table("Certificates", &["model", "results", "`check --certify`", "`verify`", "ratio"], &rows);
}
