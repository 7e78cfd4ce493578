//! What each declared name stands for, and the limits on expanding them.

use std::cell::{Cell, RefCell};

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::typed::NOBODY;
use crate::model::program::{CellKind, Fairness, LabelId, ProcessId, WaitSetId};
use crate::model::{Diagnostic, Span};
use crate::syntax::diagnostics::suggest;
use crate::syntax::throng::ast::{self, END, File, Name, StatementKind};
use crate::syntax::throng::foreign_syntax;
use crate::syntax::throng::log::{Checked, Log, Reported};

/// How many copies of bodies and arguments, and words in them, calls and ranges may make.
const MAX_EXPANSION: u64 = 1_000_000;
/// How deep the text may nest, with each call replaced by its body.
const MAX_EXPANDED_NESTING: usize = 400;
/// A process may rest for good at a label that starts with this.
pub(crate) const RESTING_PREFIX: &str = "end_";

/// Names with the place of their declaration.
pub(super) type Table<'a, T> = IndexMap<&'a str, (Span, T)>;

/// `None` stands for what is not worked out yet, or has an error that was reported.
pub(super) enum Meaning<'a> {
    Constant(Option<(CellKind, i64)>),
    Enum { index: usize, size: usize },
    Shared(Option<Variable>),
    Process(ProcessId),
    Parameter(usize),
    WaitSet(WaitSetId),
    Definition(&'a ast::Definition<'a>),
    Procedure(&'a ast::Procedure<'a>),
}

#[derive(Clone)]
pub(super) struct Variable {
    /// Its first cell in its scope.
    pub first: usize,
    /// Outermost first; empty for a scalar.
    pub lengths: Vec<usize>,
    pub kind: CellKind,
    pub low: i64,
    pub high: i64,
}

#[derive(Default)]
pub(super) struct Label {
    /// Whether it covers nothing but first steps of `either` branches.
    pub is_fleeting: Cell<bool>,
    /// Where an expression names it.
    uses: RefCell<Vec<Span>>,
}

pub(super) struct ProcessNames<'a> {
    pub name: &'a str,
    pub is_leader: bool,
    pub fairness: Fairness,
    pub locals: Table<'a, Option<Variable>>,
    /// In the order of their [`LabelId`]s, with those of the procedures that it calls.
    pub labels: Table<'a, Label>,
}

pub(super) struct Names<'a> {
    pub log: &'a Log<'a>,
    pub globals: Table<'a, Meaning<'a>>,
    pub processes: Vec<ProcessNames<'a>>,
    /// Each with whether it is `spurious`.
    pub wait_sets: &'a [(Name<'a>, bool)],
    /// The cells laid out so far, in all scopes.
    pub cells: Cell<usize>,
    enums: Vec<&'a str>,
    /// The work of lowering so far, and the part of it that the text itself accounts for.
    expanded: Cell<u64>,
    written: u64,
    /// The call or range that was expanded last.
    expansion: Cell<Option<Span>>,
    nesting: Cell<usize>,
}

/// One level of nesting, until it is dropped.
pub(super) struct Level<'n>(&'n Cell<usize>);

impl Drop for Level<'_> {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

/// Adds `name` to `table`, or reports that it is there already.
pub(super) fn declare<'a, T>(table: &mut Table<'a, T>, name: Name<'a>, entry: T, log: &Log) {
    match table.get(name.text) {
        Some(&(other, _)) => drop(log.error(declared_twice(name, other))),
        None => drop(table.insert(name.text, (name.span, entry))),
    }
}

/// Completes the entry that the declaration at `name` made, if it made one.
pub(super) fn define<T>(table: &mut Table<T>, name: Name, entry: T) {
    if let Some(slot) = table.get_mut(name.text).filter(|(span, _)| *span == name.span) {
        slot.1 = entry;
    }
}

pub(super) fn declared_twice(name: Name, other: Span) -> Diagnostic {
    Diagnostic::new(format!("the name `{}` is declared twice", name.text))
        .at(name.span.max(other), "declared again here")
        .at(name.span.min(other), "first declared here")
        .help("rename one of them; no name may hide another")
}

/// An environment is a list, so it is kept short.
pub(super) fn distinct(names: &[Name], log: &Log) {
    const MAX_NAMES: usize = 256;
    if let Some(excess) = names.get(MAX_NAMES) {
        let message = format!("a body may have at most {MAX_NAMES} parameters, and as many locals");
        log.fatal(Diagnostic::new(message).at(excess.span, ""));
    }
    let mut table = Table::new();
    names.iter().take(MAX_NAMES).for_each(|&name| declare(&mut table, name, (), log));
}

impl<'a> Names<'a> {
    pub(super) fn declare(file: &'a File<'a>, log: &'a Log<'a>) -> Checked<Self> {
        let mut globals = Table::new();
        let mut add = |name, meaning| {
            declare(&mut globals, name, meaning, log);
            log.tick(4)
        };
        for (name, _) in &file.constants {
            add(*name, Meaning::Constant(None))?;
        }
        for (index, (name, values)) in file.enums.iter().enumerate() {
            add(*name, Meaning::Enum { index, size: values.len() })?;
            for (value, name) in (0..).zip(values) {
                add(*name, Meaning::Constant(Some((CellKind::Enum(index), value))))?;
            }
        }
        for (index, name) in file.parameters.iter().enumerate() {
            add(*name, Meaning::Parameter(index))?;
        }
        for (id, &(name, _)) in WaitSetId::range(file.wait_sets.len()).zip(&file.wait_sets) {
            add(name, Meaning::WaitSet(id))?;
        }
        for definition in &file.definitions {
            add(definition.name, Meaning::Definition(definition))?;
            distinct(&definition.parameters, log);
        }
        for procedure in &file.procedures {
            add(procedure.name, Meaning::Procedure(procedure))?;
            distinct(&procedure.parameters, log);
        }
        for variable in &file.shared {
            add(variable.name, Meaning::Shared(None))?;
        }
        for (id, process) in ProcessId::range(file.processes.len()).zip(&file.processes) {
            add(process.name, Meaning::Process(id))?;
        }
        let enums = file.enums.iter().map(|(name, _)| name.text).collect();
        let (processes, cells, expanded, expansion, nesting) = Default::default();
        let written = 2 * log.source().text.len() as u64;
        let mut names = Names {
            log,
            globals,
            processes,
            wait_sets: &file.wait_sets,
            cells,
            enums,
            expanded,
            written,
            expansion,
            nesting,
        };
        names.processes = log.all(file.processes.iter().map(|process| names.members(process)))?;
        Ok(names)
    }

    fn members(&self, process: &'a ast::Process<'a>) -> Checked<ProcessNames<'a>> {
        let (mut locals, mut labels) = (Table::new(), Table::new());
        for local in &process.locals {
            self.log.tick(4)?;
            self.refuse_hiding(local.name);
            declare(&mut locals, local.name, None, self.log);
        }
        labels.insert(END, (process.name.span, Label::default()));
        let mut pending: Vec<_> = process.body.statements.iter().rev().collect();
        let mut called = FxHashSet::default();
        while let Some(statement) = pending.pop() {
            self.log.tick(4)?;
            pending.extend(statement.inner().into_iter().rev());
            match *statement.kind {
                StatementKind::Labelled(name, _) if name.text == END => {
                    let error = Diagnostic::new("the label `end` is built in")
                        .at(name.span, "a process is at `end` once it has finished")
                        .help("for a place where it may rest for good, write `end_idle:`");
                    self.log.error(error);
                }
                StatementKind::Labelled(name, _) => {
                    declare(&mut labels, name, Label::default(), self.log)
                }
                StatementKind::Call(name, _)
                    if let Some(procedure) = self.procedure(name)
                        && called.insert(name.text) =>
                {
                    pending.extend(procedure.body.statements.iter().rev());
                }
                _ => {}
            }
        }
        let ast::Process { name, is_leader, fairness, .. } = *process;
        Ok(ProcessNames { name: name.text, is_leader, fairness, locals, labels })
    }

    /// Counts one more piece of text, a level below the last.
    pub(super) fn descend(&self, span: Span) -> Checked<Level<'_>> {
        self.log.tick(4)?;
        self.expanded.set(self.expanded.get() + 1);
        self.nesting.set(self.nesting.get() + 1);
        let level = Level(&self.nesting);
        self.foresee(0, self.expansion.get().unwrap_or(span)).map(|()| level)
    }

    /// Counts one more copy of a body or an argument, which the text at `span` asks for.
    pub(super) fn expand(&self, span: Span) -> Checked<()> {
        self.expansion.set(Some(span));
        if self.nesting.get() > MAX_EXPANDED_NESTING {
            let message = format!(
                "with its calls written out, this is more than {MAX_EXPANDED_NESTING} levels deep"
            );
            return Err(self.log.fatal(Diagnostic::new(message).at(span, "")));
        }
        self.descend(span).map(drop)
    }

    /// Counts so many statements that the call at `span` adds.
    pub(super) fn charge(&self, statements: usize, span: Span) -> Checked<()> {
        self.expanded.set(self.expanded.get() + statements as u64);
        self.foresee(0, span)
    }

    /// Fails at once if so many `copies` more would pass the limit.
    pub(super) fn foresee(&self, copies: u64, span: Span) -> Checked<()> {
        if self.expanded.get().saturating_add(copies) <= MAX_EXPANSION + self.written {
            return Ok(());
        }
        let error = Diagnostic::new(format!(
            "calls and ranges expand to more than {MAX_EXPANSION} words"
        ))
        .at(span, "the limit is passed here")
        .help("each call and each round of a range is a copy; a `while` with a counter is not");
        Err(self.log.fatal(error))
    }

    pub(super) fn refuse_hiding(&self, name: Name) {
        if let Some(&(global, _)) = self.globals.get(name.text) {
            self.log.error(declared_twice(name, global));
        }
    }

    pub(super) fn process(&self, id: ProcessId) -> &ProcessNames<'a> {
        &self.processes[id.index()]
    }

    pub(super) fn global(&self, name: Name) -> Option<&Meaning<'a>> {
        self.globals.get(name.text).map(|(_, meaning)| meaning)
    }

    pub(super) fn procedure(&self, name: Name) -> Option<&'a ast::Procedure<'a>> {
        if let Some(&Meaning::Procedure(procedure)) = self.global(name) {
            Some(procedure)
        } else {
            None
        }
    }

    /// The global names whose meaning `fits`.
    pub(super) fn matching(
        &self,
        fits: impl Fn(&Meaning<'a>) -> bool,
    ) -> impl Iterator<Item = &'a str> {
        self.globals.iter().filter(move |(_, (_, meaning))| fits(meaning)).map(|(&name, _)| name)
    }

    /// Reports that `name` is not a `what`, such as one of `candidates`.
    pub(super) fn not_a<'c>(
        &self,
        what: &str,
        name: Name,
        candidates: impl IntoIterator<Item = &'c str>,
    ) -> Diagnostic {
        let Name { text, span } = name;
        if let Some((declaration, _)) = self.globals.get(text) {
            return Diagnostic::new(format!("`{text}` is not a {what}"))
                .at(span, format!("expected a {what}"))
                .at(*declaration, "declared here");
        }
        let error =
            Diagnostic::new(format!("there is no {what} `{text}`")).at(span, "not declared");
        let error = suggest(error, text, candidates);
        match foreign_syntax::advice(text) {
            _ if text == "next" => {
                error.help(format!("nor is it an operator: {}", foreign_syntax::NO_NEXT))
            }
            Some(advice) if text.len() > 1 => error.help(advice),
            _ => error,
        }
    }

    pub(super) fn kind_of_contributor(&self, name: Name) -> Checked<ProcessId> {
        let is_kind = |meaning: &Meaning| matches!(meaning, &Meaning::Process(id) if !self.process(id).is_leader);
        let error = || self.not_a("kind of contributor", name, self.matching(is_kind));
        match self.global(name) {
            Some(meaning @ &Meaning::Process(id)) if is_kind(meaning) => Ok(id),
            Some(Meaning::Process(_)) => Err(self.log.error(error().help(format!(
                "a leader exists once, so name it directly: `{}@label`",
                name.text
            )))),
            _ => Err(self.log.error(error())),
        }
    }

    pub(super) fn label(&self, process: ProcessId, name: Name) -> Checked<(LabelId, &Label)> {
        let ProcessNames { name: owner, labels, .. } = self.process(process);
        match labels.get_full(name.text) {
            Some((index, _, (_, label))) => Ok((LabelId::new(index), label)),
            None => Err(self.lacks(owner, "label", name, labels)),
        }
    }

    /// A label that an expression names.
    pub(super) fn observed_label(&self, process: ProcessId, name: Name) -> Checked<LabelId> {
        let (id, label) = self.label(process, name)?;
        label.uses.borrow_mut().push(name.span);
        Ok(id)
    }

    pub(super) fn warn_of_fleeting_labels(&self, properties: &[ast::Property]) {
        const WHY: &str = "control at an `either` lies in none of its branches yet";
        let rests_matter = properties.iter().any(|p| matches!(p.claim, ast::Claim::DeadlockFree));
        let labels = self.processes.iter().flat_map(|process| &process.labels);
        for (name, (declaration, label)) in labels.filter(|(_, (_, label))| label.is_fleeting.get())
        {
            if rests_matter && name.starts_with(RESTING_PREFIX) {
                let warning = Diagnostic::new(format!("`{name}` does not let its `either` rest"));
                self.log
                    .warn(warning.at(*declaration, WHY).help("move the label before the `either`"));
            }
            for &span in label.uses.borrow().iter() {
                let warning =
                    Diagnostic::new(format!("`{name}` labels only the first step of a branch"))
                        .at(span, "a process that takes this step from the `either` is never here")
                        .at(*declaration, WHY)
                        .help("label the whole `either`, or put a `skip` before the label");
                self.log.warn(warning);
            }
        }
    }

    /// Reports that the `table` of the process `owner` has no `name`.
    pub(super) fn lacks<T>(
        &self,
        owner: &str,
        what: &str,
        name: Name,
        table: &Table<T>,
    ) -> Reported {
        const MOST_LISTED: usize = 12;
        let error = Diagnostic::new(format!("`{owner}` has no {what} `{}`", name.text));
        let mut error = suggest(error.at(name.span, ""), name.text, table.keys().copied());
        if error.help.is_empty() && (1..=MOST_LISTED).contains(&table.len()) {
            let all: Vec<_> = table.keys().copied().collect();
            error = error.help(format!("it has: {}", all.join(", ")));
        }
        self.log.error(error)
    }

    /// A type, as the subject of a sentence.
    pub(super) fn describe(&self, kind: CellKind) -> String {
        match kind {
            CellKind::Bool => "a Boolean".into(),
            CellKind::Int | CellKind::Growing => "an integer".into(),
            NOBODY => "`none`".into(),
            CellKind::Ref(kind) => format!("a reference to a `{}`", self.process(kind).name),
            CellKind::Enum(index) => format!("a value of `{}`", self.enums[index]),
        }
    }
}
