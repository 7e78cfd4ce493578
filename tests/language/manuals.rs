//! Runs the commands in the `console` blocks of the README and the docs, and compares the output.
//!
//! The commands of a page run in one fresh folder that holds a copy of `examples`. A block opened
//! with `title=NAME` after its language is saved there as `NAME`. A line `...` in the shown output
//! stands for any number of lines. `THRONG_BLESS=1` rewrites the output that does not match.

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const PROMPT: &str = "$ ";
const FENCE: &str = "```";

/// Knows `throng`, `cat FILE`, `echo $?`, `|` and `> FILE`.
struct Shell {
    folder: tempfile::TempDir,
    status: i32,
}

impl Shell {
    fn new(root: &Path) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let examples = folder.path().join("examples");
        fs::create_dir(&examples).unwrap();
        for entry in root.join("examples").read_dir().unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), examples.join(entry.file_name())).unwrap();
        }
        Shell { folder, status: 0 }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name.trim())
    }

    /// What a terminal would show.
    fn run(&mut self, line: &str) -> String {
        let line = line.split_once(" # ").map_or(line, |(command, _)| command);
        let (line, file) = line.split_once(" > ").map_or((line, None), |(a, b)| (a, Some(b)));
        line.split(" | ").fold(String::new(), |input, command| {
            match command.split_whitespace().collect::<Vec<_>>()[..] {
                ["throng", ref arguments @ ..] => self.throng(arguments, &input, file),
                ["cat", file] => fs::read_to_string(self.path(file)).unwrap(),
                ["echo", "$?"] => format!("{}\n", self.status),
                _ => panic!("cannot run `{command}`; put it in a block marked `sh`"),
            }
        })
    }

    /// With `file`, standard output goes there, and warnings are still shown.
    fn throng(&mut self, arguments: &[&str], input: &str, file: Option<&str>) -> String {
        // Which of two right runs is shown can depend on timing, except with one thread.
        let races = arguments.first() == Some(&"check") && !arguments.contains(&"--threads");
        let (mut reader, writer) = std::io::pipe().unwrap();
        let out: Stdio = match file {
            Some(file) => fs::File::create(self.path(file)).unwrap().into(),
            None => writer.try_clone().unwrap().into(),
        };
        let mut child = Command::new(env!("CARGO_BIN_EXE_throng"))
            .args(arguments.iter().map(|argument| argument.trim_matches(['\'', '"'])))
            .args(races.then_some("--threads=1"))
            .current_dir(self.folder.path())
            .env_clear()
            .stdin(Stdio::piped())
            .stdout(out)
            .stderr(writer)
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let mut output = String::new();
        reader.read_to_string(&mut output).unwrap();
        self.status = child.wait().unwrap().code().unwrap();
        output
    }
}

fn matches(shown: &[&str], actual: &[&str]) -> bool {
    match shown.split_first() {
        Some((line, rest)) if line.trim() == "..." => {
            (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..]))
        }
        Some((line, rest)) => {
            actual.first() == Some(&line.trim_end()) && matches(rest, &actual[1..])
        }
        None => actual.is_empty(),
    }
}

/// The page with true output, and the number of commands in it.
fn refreshed(page: &str, mut shell: Shell) -> (String, usize) {
    let (mut lines, mut fresh, mut commands) = (page.lines(), Vec::<String>::new(), 0);
    while let Some(line) = lines.next() {
        fresh.push(line.into());
        let Some(info) = line.strip_prefix(FENCE) else { continue };
        let block: Vec<_> = lines.by_ref().take_while(|&line| line != FENCE).collect();
        if let Some((_, name)) = info.split_once(" title=") {
            fs::write(shell.path(name), block.join("\n") + "\n").unwrap();
        }
        for session in block.chunk_by(|_, next| !next.starts_with(PROMPT)) {
            let mut session: Vec<&str> = session.into();
            let output;
            if info == "console" {
                output = shell.run(session[0].strip_prefix(PROMPT).expect("a command comes first"));
                commands += 1;
                let actual: Vec<_> = output.lines().map(str::trim_end).collect();
                if !matches(&session[1..], &actual) {
                    session.splice(1.., actual);
                }
            }
            fresh.extend(session.into_iter().map(String::from));
        }
        fresh.push(FENCE.into());
    }
    (fresh.join("\n") + "\n", commands)
}

#[test]
fn the_commands_in_the_manuals_print_what_is_shown() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let entries = [root, &root.join("docs")].map(|folder| folder.read_dir().unwrap());
    let paths = entries.into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut total = 0;
    for path in paths.filter(|path| path.extension() == Some("md".as_ref())) {
        let page = fs::read_to_string(&path).unwrap();
        let (fresh, commands) = refreshed(&page, Shell::new(root));
        total += commands;
        if fresh.lines().eq(page.lines()) {
            continue;
        }
        let same = fresh.lines().zip(page.lines()).take_while(|(new, old)| new == old).count();
        let instead = fresh.lines().skip(same).take_while(|&line| line != FENCE);
        assert!(
            std::env::var_os("THRONG_BLESS").is_some_and(|value| value == "1"),
            "{}:{} is out of date; THRONG_BLESS=1 would write:\n{}",
            path.display(),
            same + 1,
            instead.collect::<Vec<_>>().join("\n")
        );
        fs::write(&path, fresh).unwrap();
    }
    assert!(total > 0);
}
