//! Imports run one way, and the checker of evidence knows nothing of the engines.

use std::path::PathBuf;

use crate::command::files_in;

/// Each module with the others that it may use.
const ALLOWED: &[(&str, &[&str])] = &[
    ("budget", &[]),
    ("math", &["budget"]),
    ("model", &["budget", "math"]),
    ("syntax", &["budget", "model"]),
    ("ltl", &["budget", "model", "syntax"]),
    ("engine", &["budget", "math", "model", "syntax", "ltl"]),
    ("evidence", &["budget", "math", "model", "syntax", "ltl"]),
    ("report", &["budget", "model", "syntax", "ltl", "engine", "evidence"]),
    ("generate", &["budget", "model", "syntax"]),
    ("api", &["budget", "model", "syntax", "ltl", "engine", "evidence", "report"]),
];

/// These may use everything, the names that the crate exports included.
const AT_THE_BOTTOM: [&str; 3] = ["cli", "lib", "main"];

fn sources(module: PathBuf) -> Vec<PathBuf> {
    let (mut open, mut files) = (vec![module], Vec::new());
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(files_in(path.to_str().unwrap()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}

/// What follows each path to the crate's root in `code`, which lies `depth` modules below it.
fn imports(code: &str, depth: usize) -> Vec<&str> {
    let up = "super::".repeat(depth);
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| {
        let upward: Vec<_> = line.split(up.as_str()).skip(1).collect();
        line.split("crate::").skip(1).chain(upward)
    });
    paths
        .map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap())
        .collect()
}

#[test]
fn imports_run_one_way() {
    let mut faults = Vec::new();
    for module in files_in("src") {
        let name = module.file_stem().unwrap().to_str().unwrap();
        if AT_THE_BOTTOM.contains(&name) {
            continue;
        }
        let row = ALLOWED.iter().find(|row| row.0 == name);
        let (_, allowed) = row.unwrap_or_else(|| panic!("give `{name}` a row in ALLOWED"));
        // Unit tests may use the whole crate, for instance to read a model.
        for file in sources(module.clone()).iter().filter(|file| !file.ends_with("tests.rs")) {
            let text = std::fs::read_to_string(file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let below = file.strip_prefix(module.parent().unwrap()).unwrap().components().count();
            for used in imports(code, below - usize::from(file.ends_with("mod.rs"))) {
                if used != name && !allowed.contains(&used) {
                    faults.push(format!("{} uses crate::{used}", file.display()));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_way_to_the_root_counts_as_an_import() {
    let code = "use crate::engine::Job;\nuse super::super::api;\nuse super::sibling;\n// crate::cli\nuse crate::{a, b};";
    assert_eq!(imports(code, 2), ["engine", "api", ""]);
}
