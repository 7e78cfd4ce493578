//! Models as Promela, for Spin to check with a fixed number of contributors.
//!
//! Each step is one `d_step`, and each property is a never claim that accepts exactly the runs
//! that throng would show. Idling and fairness are part of the text, so no verdict depends on how
//! Spin treats a run that halts, or on its option `-f`.

mod claims;
mod context;
mod fairness;
mod for_each;
mod indivisible;
mod instance;
mod layout;
mod lcs;
mod names;
mod paths;
mod program;
mod term;

use crate::model::{Body, Diagnostic, Document, printable};

/// Spin runs at most 255 processes, and a few are taken by the export itself.
const MOST_PROCESSES: u64 = 250;

/// `sizes` has one number for each kind of contributor.
pub(crate) fn export(document: &Document, sizes: Option<&[u64]>) -> Result<String, Diagnostic> {
    let kinds = document.body.kind_names();
    let fixed_sizes = |leaders: usize| match sizes.or(kinds.is_empty().then_some(&[])) {
        None => Err(Diagnostic::new("Promela needs a fixed number of contributors")
            .help("pass `--contributors N`")),
        Some(sizes) if sizes.iter().sum::<u64>() + leaders as u64 > MOST_PROCESSES => {
            Err(Diagnostic::new(format!("Spin cannot run more than {MOST_PROCESSES} processes")))
        }
        Some(sizes) => Ok(sizes),
    };
    let export = match &document.body {
        Body::Lcs(system) => lcs::export(system, fixed_sizes(1)?[0]),
        Body::Program(program) => {
            program::export(program, &document.source, fixed_sizes(program.leaders().count())?)?
        }
        Body::Net(_) | Body::Automaton(_) => {
            return Err(Diagnostic::new("only .throng and .lcs models can be exported as Promela")
                .help("the counts of a net or an automaton can grow without bound, and Spin's variables cannot"));
        }
    };
    let crowd = kinds.iter().zip(sizes.unwrap_or_default());
    let crowd: String = crowd.map(|(kind, size)| format!(", {kind} = {size}")).collect();
    let Document { source, settings, .. } = document;
    let settings = if settings.is_empty() { String::new() } else { format!(" with {settings}") };
    Ok(export.finish(&format!("{}{settings}{crowd}", source.name)))
}

/// The parts of the file.
#[derive(Default)]
struct Export {
    /// Declarations and processes.
    system: String,
    claims: Vec<Claim>,
    /// An upper bound on the size of a state.
    state_bytes: usize,
    /// What else the reader of a verdict has to know.
    caveats: Vec<String>,
}

struct Claim {
    /// The name of the property, and that of its claim.
    property: String,
    name: String,
    kind: ClaimKind,
    body: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ClaimKind {
    Safety,
    /// As safety, but a run shows that the property holds.
    Reachability,
    Liveness,
}

impl Export {
    fn finish(self, title: &str) -> String {
        let claims = |liveness: bool| -> String {
            let wanted = self.claims.iter().filter(|c| (c.kind == ClaimKind::Liveness) == liveness);
            wanted.map(|claim| format!("never {} {{\n{}}}\n", claim.name, claim.body)).collect()
        };
        let (header, system) = (self.header(title), &self.system);
        let (liveness, safety) = (claims(true), claims(false));
        let preamble = indivisible::preamble(system);
        format!("{header}\n{preamble}{system}\n#ifdef LIVENESS\n{liveness}#else\n{safety}#endif\n")
    }

    fn header(&self, title: &str) -> String {
        const DEFAULT_STATE_BYTES: usize = 1024;
        let room = match self.state_bytes {
            bytes if bytes < DEFAULT_STATE_BYTES => String::new(),
            bytes => format!(" -DVECTORSZ={}", bytes.next_power_of_two()),
        };
        let mut lines = vec![
            format!("{title}, exported by throng."),
            String::new(),
            "Save this as model.pml. A property fails if pan prints \"errors: 1\" and holds if it".into(),
            "prints \"errors: 0\", unless a line below says otherwise. Its exit code is 0 either way.".into(),
            "If it finds the search depth too small, the answer is incomplete: raise -m.".into(),
        ];
        lines.extend(self.caveats.iter().cloned());
        for (liveness, spin, cc, pan) in
            [(false, "", " -DSAFETY", ""), (true, " -DLIVENESS", "", " -a")]
        {
            let mut claims = self
                .claims
                .iter()
                .filter(|c| (c.kind == ClaimKind::Liveness) == liveness)
                .peekable();
            if claims.peek().is_some() {
                lines.push(String::new());
                lines.push(format!("  spin{spin} -a model.pml && cc -O2{cc}{room} -o pan pan.c"));
            }
            for Claim { property, name, kind, .. } in claims {
                let sense = if *kind == ClaimKind::Reachability {
                    " holds if there is an error"
                } else {
                    ""
                };
                lines.push(format!("  ./pan{pan} -n -m1000000 -N {name}  # {property}{sense}"));
            }
        }
        let lines =
            lines.iter().map(|line| format!(" * {}", harmless(line)).trim_end().to_owned() + "\n");
        format!("/*\n{} */\n", lines.collect::<String>())
    }
}

fn comment(text: &str) -> String {
    format!("/* {} */", harmless(text))
}

/// `text` on one line, with nothing that would end a comment or join it to the next line.
fn harmless(text: &str) -> String {
    let text = printable(text).replace('\n', " ").replace('\\', "/");
    text.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?")
}

/// Declares `name` with the smallest type that holds `low..=high`, as an array if it has a length.
fn declaration(name: &str, length: Option<usize>, (low, high): (i64, i64)) -> String {
    let fits = |least: i64, most: i64| least <= low && high <= most;
    let kind = match length {
        None if fits(0, 1) => "bit",
        None if fits(0, 127) => return format!("unsigned {name} : {}", high.ilog2() + 1),
        _ if fits(0, u8::MAX.into()) => "byte",
        _ if fits(i16::MIN.into(), i16::MAX.into()) => "short",
        _ => "int",
    };
    length.map_or_else(|| format!("{kind} {name}"), |length| format!("{kind} {name}[{length}]"))
}

/// The statement at which a process or a claim takes one of `options`, or stays if there is none.
fn choice(label: &str, remark: &str, options: &[String]) -> String {
    let remark = if remark.is_empty() { String::new() } else { format!("  {}", comment(remark)) };
    let options: String = options.iter().map(|option| format!("    :: {option}\n")).collect();
    match options.is_empty() {
        true => format!("{label}:{remark}\n    false;\n"),
        false => format!("{label}:{remark}\n    if\n{options}    fi;\n"),
    }
}
