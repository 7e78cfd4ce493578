//! What each name stands for. No name may hide another, so a look-up needs no order of scopes.

use indexmap::IndexMap;

use crate::model::program::{CellKind, LabelId, ProcessId};
use crate::model::{Diagnostic, Span};
use crate::syntax::diagnostics::suggest;
use crate::syntax::throng::ast::{self, END, File, Name};
use crate::syntax::throng::habits;
use crate::syntax::throng::log::{Checked, Log, Reported};

/// Names with the place of their declaration.
pub(super) type Table<'a, T> = IndexMap<&'a str, (Span, T)>;

/// `None` stands for what is not worked out yet, or has an error that was reported.
pub(super) enum Meaning {
    Constant(Option<(CellKind, i64)>),
    Enum { index: usize, size: usize },
    Shared(Option<Variable>),
    Process(ProcessId),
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

#[derive(Clone, Copy)]
pub(super) struct Label {
    /// Where control enters the labelled statement.
    pub position: usize,
    /// Whether it covers nothing but first steps of `either` branches.
    pub is_fleeting: bool,
}

pub(super) struct ProcessNames<'a> {
    pub name: &'a str,
    pub is_leader: bool,
    pub fair: bool,
    pub locals: Table<'a, Option<Variable>>,
    /// In the order of their [`LabelId`]s.
    pub labels: Table<'a, Label>,
}

pub(super) struct Names<'a> {
    pub log: &'a Log<'a>,
    pub globals: Table<'a, Meaning>,
    pub processes: Vec<ProcessNames<'a>>,
    enums: Vec<&'a str>,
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

fn declared_twice(name: Name, other: Span) -> Diagnostic {
    Diagnostic::new(format!("the name `{}` is declared twice", name.text))
        .at(name.span.max(other), "declared again here")
        .at(name.span.min(other), "first declared here")
        .help("rename one of them; no name may hide another")
}

impl<'a> Names<'a> {
    pub(super) fn declare(file: &File<'a>, log: &'a Log<'a>) -> Checked<Self> {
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
        for variable in &file.shared {
            add(variable.name, Meaning::Shared(None))?;
        }
        for (id, process) in ProcessId::range(file.processes.len()).zip(&file.processes) {
            add(process.name, Meaning::Process(id))?;
        }
        let enums = file.enums.iter().map(|(name, _)| name.text).collect();
        let mut names = Names { log, globals, processes: Vec::new(), enums };
        names.processes = log.all(file.processes.iter().map(|process| names.members(process)))?;
        Ok(names)
    }

    fn members(&self, process: &ast::Process<'a>) -> Checked<ProcessNames<'a>> {
        let (mut locals, mut labels) = (Table::new(), Table::new());
        for local in &process.locals {
            self.log.tick(4)?;
            self.refuse_hiding(local.name);
            declare(&mut locals, local.name, None, self.log);
        }
        let label = |position| Label { position, is_fleeting: false };
        labels.insert(END, (process.name.span, label(process.body.positions.end)));
        for (name, positions) in &process.labels {
            self.log.tick(4)?;
            if name.text == END {
                let error = Diagnostic::new("the label `end` is built in")
                    .at(name.span, "a process is at `end` once it has finished")
                    .help("for a place where it may rest for good, write `end_idle:`");
                self.log.error(error);
            } else {
                declare(&mut labels, *name, label(positions.start), self.log);
            }
        }
        let ast::Process { name, is_leader, fair, .. } = *process;
        Ok(ProcessNames { name: name.text, is_leader, fair, locals, labels })
    }

    pub(super) fn refuse_hiding(&self, name: Name) {
        if let Some(&(global, _)) = self.globals.get(name.text) {
            self.log.error(declared_twice(name, global));
        }
    }

    pub(super) fn process(&self, id: ProcessId) -> &ProcessNames<'a> {
        &self.processes[id.index()]
    }

    pub(super) fn global(&self, name: Name) -> Option<&Meaning> {
        self.globals.get(name.text).map(|(_, meaning)| meaning)
    }

    /// The global names whose meaning `fits`.
    pub(super) fn matching(
        &self,
        fits: impl Fn(&Meaning) -> bool,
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
        match habits::advice(text) {
            _ if text == "next" => {
                error.help(format!("nor is it an operator: {}", habits::NO_NEXT))
            }
            Some(advice) if text.len() > 1 => error.help(advice),
            _ => error,
        }
    }

    pub(super) fn kind_of_contributor(&self, name: Name) -> Checked<ProcessId> {
        let is_kind =
            |meaning: &_| matches!(meaning, &Meaning::Process(id) if !self.process(id).is_leader);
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

    pub(super) fn label(&self, process: ProcessId, name: Name) -> Checked<(LabelId, Label)> {
        let ProcessNames { name: owner, labels, .. } = self.process(process);
        match labels.get_full(name.text) {
            Some((index, _, &(_, label))) => Ok((LabelId::new(index), label)),
            None => Err(self.lacks(owner, "label", name, labels)),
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
            CellKind::Int => "an integer".into(),
            CellKind::Enum(index) => format!("a value of `{}`", self.enums[index]),
        }
    }
}
