//! The models in the repository, sorted by which engines take them.

use std::path::{Path, PathBuf};

/// What the exact engines take: `.lcs` files, and `.throng` files with a line `// steps: ...`.
pub fn plain_models() -> Vec<PathBuf> {
    models_in(["examples", "tests/models"], true)
}

/// Those that count, wake or remember their crowd.
pub fn crowd_models() -> Vec<PathBuf> {
    models_in(["examples", "tests/protocols"], false)
}

fn models_in(folders: [&str; 2], plain: bool) -> Vec<PathBuf> {
    let is_plain = |path: &Path| {
        path.extension() == Some("lcs".as_ref())
            || std::fs::read_to_string(path).unwrap().contains("\n// steps: ")
    };
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let entries = folders.into_iter().flat_map(|folder| root.join(folder).read_dir().unwrap());
    let paths = entries.map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| is_plain(path) == plain).collect();
    paths.sort();
    assert!(paths.len() >= 20);
    paths
}
