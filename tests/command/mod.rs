//! Runs the `throng` binary, for the test binaries that need it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// How a run of the binary ended.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).expect("the output is UTF-8");
        let code = output.status.code().expect("no signal ends the process");
        let (out, err) = (text(output.stdout), text(output.stderr));
        assert!(!err.contains("panicked at"), "the binary met an internal error:\n{err}");
        Outcome { code, out, err }
    }
}

impl Outcome {
    /// Standard output, after an exit with `code`.
    #[track_caller]
    pub fn exits(self, code: i32) -> String {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self.out
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// The binary in the root of the repository, with pipes for all its streams.
pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_throng"));
    command.args(arguments).current_dir(env!("CARGO_MANIFEST_DIR"));
    command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn throng(arguments: &[&str]) -> Outcome {
    feed(arguments, "")
}

pub fn feed(arguments: &[&str], input: impl AsRef<[u8]>) -> Outcome {
    let mut child = command(arguments).spawn().unwrap();
    // The binary may refuse its arguments without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    child.wait_with_output().unwrap().into()
}

/// The files in a folder of the repository, sorted.
pub fn files_in(folder: &str) -> Vec<PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// A folder that is removed after the test.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    /// Writes a file and gives its path.
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

/// Options that fix the sizes and parameters of one of the `crowd_models`, small but not trivial.
pub fn one_instance(model: &str) -> Vec<&'static str> {
    let options = match Path::new(model).file_stem().unwrap().to_str().unwrap() {
        "blocking_queue_notify" | "bounded_buffer" => "Producer=1,Consumer=2 --set CAPACITY=1",
        "counting_semaphore" => "2 --set PERMITS=1",
        "go_rwmutex" => "Reader=2,Writer=1 --set MAX_READERS=3",
        "in_flight_overflow" => "2 --set LARGEST=7",
        "job_queue_lost_wakeup" => "2 --set CAPACITY=1",
        "semaphore_pool" => "2 --set SLOTS=1",
        "sleeping_barber" => "2 --set CHAIRS=1",
        "srikanth_toueg" | "bracha_broadcast" => "3 --set T=1 --set F=1",
        "futex_mutex_lost_wakeup" | "population_approximate_majority" => "3",
        _ => "2",
    };
    ["--contributors"].into_iter().chain(options.split(' ')).collect()
}
