//! Whole processes: their time, peak memory and output, and tables of those.

use std::ffi::OsStr;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::Instant;

use wait4::Wait4;

/// A quick command is run again, up to this often and for about this long, and its best time counts.
const MOST_RUNS: usize = 15;
const ENOUGH_SECONDS: f64 = 1.0;

#[derive(Clone)]
pub struct Measured {
    pub seconds: f64,
    pub mebibytes: f64,
    pub code: Option<i32>,
    pub output: String,
}

impl Measured {
    /// The verdicts of a `check --json`.
    pub fn verdicts(&self) -> Vec<String> {
        let results = throng::Results::from_json(&self.output).expect("throng printed results");
        results.properties.iter().map(|property| property.verdict.to_string()).collect()
    }
}

/// A path in a folder for the benchmark's own files.
pub fn scratch(name: &str) -> PathBuf {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
        std::fs::create_dir_all(&folder).expect("the target folder is writable");
        folder
    });
    FOLDER.join(name)
}

/// Writes a file of the benchmark's own.
pub fn file(name: &str, text: &str) -> PathBuf {
    std::fs::write(scratch(name), text).expect("the target folder is writable");
    scratch(name)
}

/// The files in `folder` and below it with one of `extensions`, sorted.
pub fn files(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let (mut found, mut folders) = (Vec::new(), vec![folder.to_path_buf()]);
    while let Some(folder) = folders.pop() {
        let entries =
            folder.read_dir().unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
        for path in entries.flatten().map(|entry| entry.path()) {
            if path.is_dir() {
                folders.push(path);
            } else if extensions.iter().any(|wanted| path.extension() == Some(wanted.as_ref())) {
                found.push(path);
            }
        }
    }
    found.sort();
    found
}

/// The plain examples, and the others as they are with a cap on their counts.
pub fn examples() -> Vec<PathBuf> {
    let mut models = crate::models::plain_models();
    models.retain(|model| !stem(model).starts_with("corner_"));
    models.sort_by_key(|model| stem(model));
    models
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

pub fn throng(subcommand: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_throng"));
    command.arg(subcommand);
    command
}

/// `throng check MODEL --json` with more `options`.
pub fn check(model: &Path, options: &[&str]) -> Measured {
    best(throng("check").arg(model).arg("--json").args(options))
}

/// The system that `throng generate` prints for the words of `family`.
pub fn generated(family: &str) -> PathBuf {
    let text = once(throng("generate").args(family.split(' '))).output;
    file(&format!("{}.lcs", family.replace(' ', "_")), &text)
}

/// Whether `name` is on the PATH. If not, that is said.
pub fn has_peer(name: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path).any(|folder| folder.join(name).is_file());
    if !found {
        println!("`{name}` is not on the PATH, so it is left out.\n");
    }
    found
}

/// A command that is stopped after `seconds`.
pub fn limited(program: impl AsRef<OsStr>, seconds: u32) -> Command {
    let mut command = Command::new("timeout");
    command.arg(seconds.to_string()).arg(program);
    command
}

pub fn once(command: &mut Command) -> Measured {
    let output = scratch("output");
    let sink = File::create(&output).expect("the target folder is writable");
    let start = Instant::now();
    let child = command.stdin(Stdio::null()).stdout(sink).stderr(Stdio::null()).spawn();
    let ended = child.and_then(Wait4::wait4).unwrap_or_else(|error| panic!("{command:?}: {error}"));
    Measured {
        seconds: start.elapsed().as_secs_f64(),
        mebibytes: ended.rusage.maxrss as f64 / f64::from(1 << 20),
        code: ended.status.code(),
        output: String::from_utf8_lossy(&std::fs::read(output).unwrap_or_default()).into(),
    }
}

pub fn best(command: &mut Command) -> Measured {
    let mut runs = vec![once(command)];
    while runs.len() < MOST_RUNS && runs.iter().map(|run| run.seconds).sum::<f64>() < ENOUGH_SECONDS
    {
        runs.push(once(command));
    }
    runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).expect("there is a first run")
}

pub fn time(seconds: f64) -> String {
    match seconds {
        ..0.1 => format!("{:.1} ms", 1000.0 * seconds),
        _ => format!("{seconds:.2} s"),
    }
}

pub fn memory(mebibytes: f64) -> String {
    format!("{mebibytes:.0} MiB")
}

pub fn ratio(ratio: f64) -> String {
    match ratio {
        ..0.05 => format!("1/{:.0}", 1.0 / ratio),
        ..100.0 => format!("{ratio:.1}×"),
        _ => format!("{ratio:.0}×"),
    }
}

/// Prints a table in Markdown.
pub fn table(title: &str, columns: &[&str], rows: &[Vec<String>]) {
    println!("### {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
    rows.iter().for_each(|row| println!("| {} |", row.join(" | ")));
    println!();
}
