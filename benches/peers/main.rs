//! throng beside its peers, as whole processes. `docs/performance.md` holds the current figures.
//!
//! `cargo bench -- [SECTION]... [FOLDER]` runs the named sections, or all. FOLDER holds public
//! instances: `.cnf` formulas, `.tts` systems, `.spec` nets and `.ta` automata.
//! Peers are found on the PATH.

mod bounds;
mod coverability;
mod crowds;
mod evidence;
mod families;
mod formats;
mod hard;
mod hubs;
mod measure;
#[path = "../../tests/common/models.rs"]
mod models;
mod scale;
mod spin;

use std::path::Path;

enum Section {
    Generated(fn()),
    /// It reads the instances in a folder.
    Public(fn(&Path)),
}

const SECTIONS: &[(&str, Section)] = &[
    ("families", Section::Generated(families::run)),
    ("bounds", Section::Generated(bounds::run)),
    ("hard", Section::Generated(hard::run)),
    ("satlib", Section::Public(hard::satlib)),
    ("coverability", Section::Public(coverability::run)),
    ("transfers", Section::Public(formats::transfers)),
    ("automata", Section::Public(formats::automata)),
    ("crowds", Section::Generated(crowds::run)),
    ("hubs", Section::Generated(hubs::run)),
    ("spin", Section::Generated(spin::run)),
    ("cores", Section::Generated(scale::cores)),
    ("growth", Section::Generated(scale::growth)),
    ("evidence", Section::Generated(evidence::run)),
];

fn main() {
    // Cargo passes `--bench`.
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let (wanted, folders): (Vec<_>, Vec<_>) =
        arguments.partition(|word| SECTIONS.iter().any(|(name, _)| name == word));
    if folders.len() > 1 || folders.iter().any(|folder| !Path::new(folder).is_dir()) {
        let names: Vec<_> = SECTIONS.iter().map(|&(name, _)| name).collect();
        eprintln!("expected one folder, and any of the sections {}", names.join(", "));
        std::process::exit(2);
    }
    for (name, section) in SECTIONS
        .iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        match (section, folders.first()) {
            (Section::Generated(run), _) => run(),
            (Section::Public(run), Some(folder)) => run(Path::new(folder)),
            (Section::Public(_), None) => {
                println!("`{name}` needs a folder of instances, so it is left out.\n")
            }
        }
    }
}
