//! Reads `.lcs`: the paper's systems, one declaration or step on each line.

use rustc_hash::{FxHashMap, FxHashSet};

use super::diagnostics::suggest;
use super::line::{Line, Word};
use super::{MAX_ERRORS, Read, ReadError};
use crate::budget::Meter;
use crate::model::lcs::{Automaton, Check, CheckKind, Lcs, Names, Op, State, Transition, Value};
use crate::model::{Diagnostic, Source, Span};

const DECLARATIONS: [&str; 4] = ["memory", "leader", "contributor", "check"];
const CHECK_KINDS: [(&str, CheckKind); 3] = [
    ("never", CheckKind::Never),
    ("finitely-often", CheckKind::FinitelyOften),
    ("finitely-entered", CheckKind::FinitelyEntered),
];
const MEMORY: usize = 0;
const LEADER: usize = 1;
const CONTRIBUTOR: usize = 2;

pub(crate) fn read(source: &Source, meter: &Meter) -> Result<Read<Lcs>, ReadError> {
    let mut reader = Reader::default();
    let mut errors = Vec::new();
    let mut offset = 0;
    for text in source.text.split('\n') {
        meter.tick(4 + text.len() / 8)?;
        errors.extend(reader.line(&mut Line::code(text, offset)).err());
        if errors.len() >= MAX_ERRORS {
            return Err(ReadError::Invalid(errors));
        }
        offset += text.len() + 1;
    }
    // After a broken line, a name may only seem to be missing.
    if errors.is_empty() {
        errors = reader.finish(source);
    }
    if errors.is_empty() {
        Ok(Read { warnings: unwritten_values(&reader.lcs), model: reader.lcs })
    } else {
        Err(ReadError::Invalid(errors))
    }
}

#[derive(Default)]
struct Reader<'a> {
    lcs: Lcs,
    /// Where `memory`, `leader` and `contributor` were declared.
    declared: [Option<Span>; 3],
    /// The automaton that steps now belong to.
    section: Option<usize>,
    steps: FxHashSet<(usize, State, State, Op)>,
    check_names: FxHashMap<&'a str, Span>,
    /// The states that each check names, resolved once the whole leader is known.
    finals: Vec<Vec<Word<'a>>>,
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: &mut Line<'a>) -> Result<(), Diagnostic> {
        if line.is_done() {
            return Ok(());
        }
        let first = line.name("a declaration or a step")?;
        if line.eat("->") {
            return self.step(first, line);
        }
        match DECLARATIONS.iter().position(|&keyword| keyword == first.text) {
            Some(part @ (MEMORY | LEADER | CONTRIBUTOR)) => self.declaration(part, first, line),
            Some(_) => self.check(first, line),
            None => {
                let error = match self.section {
                    Some(_) => line.unexpected("`->`").help("a step is written `q0 -> q1 !value`"),
                    None => Diagnostic::new(format!("unknown declaration `{}`", first.text))
                        .at(first.span, "expected `memory`, `leader`, `contributor` or `check`"),
                };
                Err(suggest(error, first.text, DECLARATIONS))
            }
        }
    }

    fn declaration(
        &mut self,
        part: usize,
        keyword: Word,
        line: &mut Line,
    ) -> Result<(), Diagnostic> {
        if part != MEMORY {
            self.section = Some(part);
        }
        if let Some(earlier) = self.declared[part].replace(keyword.span) {
            return Err(Diagnostic::new(format!("`{}` is declared twice", keyword.text))
                .at(keyword.span, "declared again here")
                .at(earlier, "first declared here"));
        }
        if part == MEMORY {
            let value = line.name("the initial value")?;
            self.lcs.initial_value = Value(intern(&mut self.lcs.values, value.text));
        } else {
            let state = line.name("the initial state")?;
            let automaton = self.automaton(part);
            automaton.initial = State(intern(&mut automaton.states, state.text));
        }
        line.end()
    }

    fn automaton(&mut self, part: usize) -> &mut Automaton {
        if part == LEADER { &mut self.lcs.leader } else { &mut self.lcs.contributor }
    }

    fn step(&mut self, from: Word, line: &mut Line) -> Result<(), Diagnostic> {
        let to = line.name("the state that the step leads to")?;
        let mut value = |line: &mut Line, expected| {
            line.name(expected).map(|name| Value(intern(&mut self.lcs.values, name.text)))
        };
        let op = if line.eat("!") {
            Op::Write(value(line, "the value to write")?)
        } else if line.eat("?") {
            Op::Read(value(line, "the value to read")?)
        } else if line.is_done() {
            Op::Internal
        } else {
            return Err(line.unexpected("`!value`, `?value` or the end of the line"));
        };
        let span = from.span.to(line.advance(0).span);
        line.end()?;
        let Some(part) = self.section else {
            return Err(Diagnostic::new("a step stands before any automaton")
                .at(span, "whose step is this?")
                .help("put `leader STATE` or `contributor STATE` above it"));
        };
        let states = &mut self.automaton(part).states;
        let (from, to) = (State(intern(states, from.text)), State(intern(states, to.text)));
        if self.steps.insert((part, from, to, op)) {
            self.automaton(part).transitions.push(Transition { from, to, op, span });
        }
        Ok(())
    }

    fn check(&mut self, keyword: Word, line: &mut Line<'a>) -> Result<(), Diagnostic> {
        const KINDS: &str = "`never`, `finitely-often` or `finitely-entered`";
        let name = line.name("the name of the check")?;
        if !line.eat(":") {
            return Err(line.unexpected("`:`").help("a check is written `check safe: never q2`"));
        }
        let word = line.word(KINDS, &['-'])?;
        let Some(&(_, kind)) = CHECK_KINDS.iter().find(|(text, _)| *text == word.text) else {
            let error = Diagnostic::new(format!("unknown kind of check `{}`", word.text))
                .at(word.span, format!("expected {KINDS}"));
            return Err(suggest(error, word.text, CHECK_KINDS.map(|(text, _)| text)));
        };
        let mut finals = vec![line.name("a state of the leader")?];
        while line.eat(",") || !line.is_done() {
            finals.push(line.name("a state of the leader")?);
        }
        if let Some(earlier) = self.check_names.insert(name.text, name.span) {
            return Err(Diagnostic::new(format!("two checks are named `{}`", name.text))
                .at(name.span, "named again here")
                .at(earlier, "first named here"));
        }
        let span = keyword.span.to(line.advance(0).span);
        self.lcs.checks.push(Check { name: name.text.into(), kind, states: Vec::new(), span });
        self.finals.push(finals);
        Ok(())
    }

    fn finish(&mut self, source: &Source) -> Vec<Diagnostic> {
        let end = source.text.trim_end().len();
        let missing = (0..3).filter(|&part| self.declared[part].is_none()).map(|part| {
            let (keyword, operand) = (DECLARATIONS[part], ["VALUE", "STATE", "STATE"][part]);
            Diagnostic::new(format!("the system has no `{keyword}` line"))
                .at(Span::new(end..end), format!("expected `{keyword} {operand}`"))
        });
        let mut errors: Vec<_> = missing.collect();
        if !errors.is_empty() {
            return errors;
        }
        for (check, words) in self.lcs.checks.iter_mut().zip(&self.finals) {
            for word in words {
                match self.lcs.leader.state(word.text) {
                    Some(state) => check.states.push(state),
                    None if errors.len() >= MAX_ERRORS => {}
                    None => {
                        errors.push(unknown_final(word, &self.lcs.leader, &self.lcs.contributor));
                    }
                }
            }
        }
        errors
    }
}

fn unknown_final(word: &Word, leader: &Automaton, contributor: &Automaton) -> Diagnostic {
    let error = Diagnostic::new(format!("the leader has no state `{}`", word.text))
        .at(word.span, "expected a state of the leader");
    if contributor.state(word.text).is_some() {
        error.help("it is a state of the contributor, and checks speak of the leader alone")
    } else {
        suggest(error, word.text, leader.states.iter().map(String::as_str))
    }
}

fn intern(names: &mut Names, name: &str) -> u32 {
    names.get_index_of(name).unwrap_or_else(|| names.insert_full(name.into()).0) as u32
}

fn unwritten_values(lcs: &Lcs) -> Vec<Diagnostic> {
    let steps = || lcs.leader.transitions.iter().chain(&lcs.contributor.transitions);
    let mut written = vec![false; lcs.values.len()];
    written[lcs.initial_value.index()] = true;
    for step in steps() {
        if let Op::Write(value) = step.op {
            written[value.index()] = true;
        }
    }
    let mut warned = FxHashSet::default();
    let unwritten = steps().filter_map(|step| match step.op {
        Op::Read(value) if !written[value.index()] && warned.insert(value) => Some((step, value)),
        _ => None,
    });
    let warning = |(index, (step, value)): (usize, (&Transition, Value))| {
        let name = lcs.value_name(value);
        let warning = Diagnostic::new(format!("`{name}` is read and never written"))
            .at(step.span, "this step can never be taken");
        let candidates = lcs.values.iter().zip(&written).filter(|(_, written)| **written);
        // Suggestions cost a pass over all values each.
        let candidates = candidates.take(if index < MAX_ERRORS { 1000 } else { 0 });
        suggest(warning, name, candidates.map(|(name, _)| name.as_str()))
    };
    unwritten.enumerate().map(warning).collect()
}
