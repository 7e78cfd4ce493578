//! Imports run one way, and the checker of evidence knows nothing of the engines.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::command::files_in;

/// Each module with the others that it may use.
const ALLOWED: &[(&str, &[&str])] = &[
    ("budget", &[]),
    ("math", &["budget"]),
    ("model", &["budget", "math"]),
    ("syntax", &["budget", "model"]),
    ("ltl", &["budget", "math", "model", "syntax"]),
    ("engine", &["budget", "math", "model", "syntax", "ltl", "evidence"]),
    ("evidence", &["budget", "math", "model", "syntax", "ltl"]),
    ("report", &["budget", "model", "syntax", "ltl", "engine", "evidence"]),
    ("generate", &["budget", "model", "syntax"]),
    ("api", &["budget", "model", "syntax", "ltl", "engine", "evidence", "report"]),
    ("lsp", &["budget", "model", "syntax", "engine", "report", "api"]),
];

/// These may use everything, the names that the crate exports included.
const AT_THE_BOTTOM: [&str; 3] = ["cli", "lib", "main"];

/// The folders of `engine/`. Each may use those in the rows above it, and none in its own row.
const ENGINE: &[&[&str]] = &[
    &["schedule", "system"],
    &["search"],
    &["liveness", "regions"],
    &["automaton", "crowd", "lcs", "net", "program"],
];
const MOST_ENGINE_ENTRIES: usize = 10;

/// Within these modules, no two files of a folder import each other, directly or through others.
const WITHOUT_CIRCLES: [&str; 2] = ["engine", "math"];

/// A file of the crate, less its unit tests, which may use everything.
struct Module {
    file: PathBuf,
    /// From the crate's root.
    path: Vec<String>,
    code: String,
}

fn modules() -> Vec<Module> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut open, mut modules) = (files_in("src"), Vec::new());
    while let Some(file) = open.pop() {
        if file.is_dir() {
            open.extend(files_in(file.to_str().unwrap()));
        } else if file.extension() == Some("rs".as_ref()) && !file.ends_with("tests.rs") {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().into();
            let path = file.strip_prefix(&root).unwrap().with_extension("");
            let path = path.iter().map(|part| part.to_str().unwrap().to_string());
            modules.push(Module { path: path.filter(|part| part != "mod").collect(), code, file });
        }
    }
    modules
}

impl Module {
    /// The paths that start with `crate` or `super`, each from the crate's root.
    fn imports(&self) -> Vec<Vec<&str>> {
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let lines = self.code.lines().filter(|line| !line.trim_start().starts_with("//"));
        let tokens =
            lines.flat_map(|line| line.split_inclusive(|c| !is_word(c))).flat_map(|piece| {
                let (word, mark) = piece.split_at(piece.trim_end_matches(|c| !is_word(c)).len());
                [word, mark.trim()]
            });
        let mut tokens = tokens.filter(|token| !token.is_empty()).peekable();
        let mut imports = Vec::new();
        while let Some(first) = tokens.next() {
            if !matches!(first, "crate" | "super") || tokens.peek() != Some(&":") {
                continue;
            }
            let mut path: Vec<_> = self.path.iter().map(String::as_str).collect();
            // The length of the path at each open brace.
            let mut groups = Vec::new();
            let mut token = first;
            loop {
                match token {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    "{" => groups.push(path.len()),
                    ":" | "self" => {}
                    "," | "}" => {
                        imports.push(path.clone());
                        path.truncate(*groups.last().unwrap());
                        groups.truncate(groups.len() - usize::from(token == "}"));
                    }
                    name => path.push(name),
                }
                let goes_on = !groups.is_empty() || token == ":" || tokens.peek() == Some(&":");
                let Some(next) = tokens.next_if(|_| goes_on) else { break };
                token = next;
            }
            imports.extend((token != "}").then_some(path));
        }
        imports
    }
}

#[track_caller]
fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn imports_run_one_way() {
    let mut faults = Vec::new();
    for module in modules().iter().filter(|module| !AT_THE_BOTTOM.contains(&&*module.path[0])) {
        let name = &module.path[0];
        let row = ALLOWED.iter().find(|row| row.0 == name);
        let (_, allowed) = row.unwrap_or_else(|| panic!("give `{name}` a row in ALLOWED"));
        for &used in module.imports().iter().filter_map(|path| path.first()) {
            if used != name && !allowed.contains(&used) {
                faults.push(format!("{} uses crate::{used}", module.file.display()));
            }
        }
    }
    assert_none(faults);
}

#[test]
fn imports_run_one_way_within_the_engine() {
    assert!(files_in("src/engine").len() - 1 <= MOST_ENGINE_ENTRIES, "beside mod.rs");
    let row_of = |name: &str| ENGINE.iter().position(|row| row.contains(&name));
    let mut faults = Vec::new();
    for module in modules().iter().filter(|module| module.path[0] == "engine") {
        let Some(name) = module.path.get(1) else { continue };
        let row = row_of(name).unwrap_or_else(|| panic!("give `{name}` a place in ENGINE"));
        for path in module.imports() {
            if let ["engine", used, ..] = path[..]
                && used != name
                && row_of(used).is_none_or(|other| other >= row)
            {
                faults.push(format!("{} uses crate::engine::{used}", module.file.display()));
            }
        }
    }
    assert_none(faults);
}

#[test]
fn files_import_each_other_in_no_circle() {
    let mut uses: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for module in modules().iter().filter(|module| WITHOUT_CIRCLES.contains(&&*module.path[0])) {
        for path in module.imports() {
            // Where the two paths part, one entry of a folder uses another.
            if let Some(fork) = module.path.iter().zip(&path).position(|(own, used)| own != used) {
                let user = module.path[..=fork].join("::");
                uses.entry(user).or_default().insert(path[..=fork].join("::"));
            }
        }
    }
    assert!(uses["engine::program"].contains("engine::search"));
    while let Some(leaf) =
        uses.iter().find(|(_, used)| !used.iter().any(|name| uses.contains_key(name)))
    {
        uses.remove(&leaf.0.clone());
    }
    assert!(uses.is_empty(), "these are on a circle, or lead to one: {:?}", uses.keys());
}

#[test]
fn internal_errors_are_raised_in_the_way_that_fails_tests() {
    let others = modules().into_iter().filter(|module| module.path != ["budget"]);
    let by_hand = others.filter(|module| module.code.contains("\"internal error"));
    assert_none(
        by_hand.map(|module| format!("use `Stop::internal` in {:?}", module.file)).collect(),
    );
}

#[test]
fn every_form_of_path_counts_as_an_import() {
    let code = "use crate::engine::Job;\nuse super::super::api;\nuse super::sibling;\n// crate::cli
        use crate::{a::{self, b}, c};\npub(crate) fn f() { if super::g(1) {} }";
    let path = vec!["folder".into(), "file".into()];
    let module = Module { file: PathBuf::new(), path, code: code.into() };
    let mut imports: Vec<_> = module.imports().iter().map(|path| path.join("::")).collect();
    imports.sort();
    imports.dedup();
    assert_eq!(imports, ["a", "a::b", "api", "c", "engine::Job", "folder::g", "folder::sibling"]);
}
