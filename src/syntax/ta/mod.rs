//! Reads `.ta`: the threshold automata of ByMC and TACO.

mod expression;
mod rules;
mod tokens;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::expression::{LARGEST, Scope};
use self::tokens::{Cursor, Token};
use super::diagnostics::suggest;
use super::{MAX_ERRORS, Read, ReadError};
use crate::budget::Meter;
use crate::model::automaton::{Automaton, Form, Formula, Sort, Specification, Var};
use crate::model::{Diagnostic, Source, Span};

const HEADERS: [&str; 5] = ["skel", "thresholdAutomaton", "threshAuto", "TA", "ta"];
const SECTIONS: [&str; 9] = [
    "local",
    "shared",
    "parameters",
    "define",
    "assumptions",
    "locations",
    "inits",
    "rules",
    "specifications",
];

/// `settings` give parameters fixed values.
pub(crate) fn read(
    source: &Source,
    settings: &[(String, String)],
    meter: &Meter,
) -> Result<Read<Automaton>, ReadError> {
    let mut reader = Reader {
        cursor: Cursor::new(&source.text),
        meter,
        model: Automaton::default(),
        names: IndexMap::default(),
        specifications: FxHashMap::default(),
        start: Vec::new(),
        initialised: FxHashSet::default(),
        is_in_inits: false,
        errors: Vec::new(),
        warnings: Vec::new(),
    };
    match reader.file() {
        Ok(()) if reader.errors.is_empty() => reader.finish(settings),
        Err(ReadError::Stopped(stop)) => Err(stop.into()),
        Err(ReadError::Invalid(last)) => Err(ReadError::Invalid([reader.errors, last].concat())),
        Ok(()) => Err(ReadError::Invalid(reader.errors)),
    }
}

enum Meaning {
    Variable(Var),
    Macro(Form),
    /// It only labels the locations.
    Local,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    meter: &'a Meter<'a>,
    model: Automaton,
    names: IndexMap<&'a str, (Meaning, Span), FxBuildHasher>,
    specifications: FxHashMap<&'a str, Span>,
    /// The conditions on the start.
    start: Vec<Formula>,
    /// The variables that `inits` speaks of.
    initialised: FxHashSet<Var>,
    is_in_inits: bool,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl<'a> Reader<'a> {
    fn file(&mut self) -> Result<(), ReadError> {
        if !HEADERS.iter().any(|header| self.cursor.eat(header)) {
            let error = self.cursor.unexpected("`skel` or `thresholdAutomaton`");
            return Err(suggest(error, self.cursor.text, HEADERS).into());
        }
        self.model.name = self.cursor.take(Token::Name, "the automaton's name")?.0.into();
        self.cursor.expect("{")?;
        while self.errors.len() < MAX_ERRORS && !self.cursor.eat("}") {
            self.section()?;
        }
        if self.errors.is_empty() && self.model.specifications.is_empty() {
            let error =
                Diagnostic::new("the automaton has no specification").at(self.cursor.last, "");
            self.warn(error.help("add `specifications (0) { safe: [](bad == 0); }`"));
        }
        if self.errors.is_empty() && self.cursor.token != Token::End {
            return Err(self.cursor.unexpected("the end of the file").into());
        }
        Ok(())
    }

    fn section(&mut self) -> Result<(), ReadError> {
        let (word, span) = self.cursor.take(Token::Name, "a section or `}`")?;
        self.is_in_inits = word == "inits";
        match word {
            "local" => self.declarations(None),
            "shared" => self.declarations(Some(Sort::Shared)),
            "parameters" => self.declarations(Some(Sort::Parameter)),
            "define" => {
                let (name, span) = self.cursor.take(Token::Name, "a name")?;
                self.cursor.expect("==")?;
                let form = self.sum(Scope::State)?;
                self.declare(name, span, Meaning::Macro(form))?;
                Ok(self.cursor.expect(";")?)
            }
            "assumptions" | "assume" | "inits" => self.block(|reader| {
                let condition = reader.condition(Scope::State)?;
                reader.start.push(condition);
                Ok(())
            }),
            "locations" => self.block(Reader::location),
            "rules" => self.block(Reader::rule),
            "specifications" | "spec" => self.block(Reader::specification),
            "unknowns" => {
                let error = Diagnostic::new("`unknowns` are not supported");
                let error = error.at(span, "this asks for the synthesis of thresholds");
                Err(error.help("give each a value with `define`").into())
            }
            _ => {
                let error = Diagnostic::new(format!("there is no section `{word}`")).at(span, "");
                Err(suggest(error, word, SECTIONS).into())
            }
        }
    }

    /// `(n) { item; item; }`, where `n` means nothing. A broken item is passed over.
    fn block(&mut self, item: fn(&mut Self) -> Result<(), ReadError>) -> Result<(), ReadError> {
        if self.cursor.eat("(") {
            self.cursor.take(Token::Number, "a number")?;
            self.cursor.expect(")")?;
        }
        self.cursor.expect("{")?;
        while self.errors.len() < MAX_ERRORS && !self.cursor.eat("}") {
            self.meter.tick(8)?;
            let depth = self.cursor.depth;
            let read = item(self).and_then(|()| match self.cursor.text {
                "}" => Ok(()),
                _ => Ok(self.cursor.expect(";")?),
            });
            let Err(ReadError::Invalid(errors)) = read else {
                read?;
                continue;
            };
            self.errors.extend(errors);
            self.cursor.echo = None;
            while self.cursor.depth > depth || !(self.cursor.text == "}" || self.cursor.eat(";")) {
                self.meter.tick(1)?;
                if matches!(self.cursor.token, Token::End | Token::Comment) {
                    return Err(ReadError::Invalid(Vec::new()));
                }
                self.cursor.advance();
            }
        }
        Ok(())
    }

    fn declarations(&mut self, sort: Option<Sort>) -> Result<(), ReadError> {
        loop {
            self.variable(sort)?;
            if !self.cursor.eat(",") {
                return Ok(self.cursor.expect(";")?);
            }
        }
    }

    fn variable(&mut self, sort: Option<Sort>) -> Result<(), ReadError> {
        let (name, span) = self.cursor.take(Token::Name, "a name")?;
        let var = Var::new(self.model.variables.len());
        self.declare(name, span, sort.map_or(Meaning::Local, |_| Meaning::Variable(var)))?;
        self.model.variables.extend(sort.map(|sort| (name.into(), sort)));
        Ok(())
    }

    fn declare(&mut self, name: &'a str, span: Span, meaning: Meaning) -> Result<(), ReadError> {
        self.meter.tick(8)?;
        if matches!(name, "true" | "false") {
            return Err(Diagnostic::new(format!("`{name}` cannot be a name")).at(span, "").into());
        }
        // Reading goes on after an error, so the name must keep a meaning that exists.
        if let Some(&(_, earlier)) = self.names.get(name) {
            return Err(twice(name, span, earlier).into());
        }
        self.names.insert(name, (meaning, span));
        Ok(())
    }

    fn meaning(&mut self, name: &str, span: Span) -> Result<&Meaning, Diagnostic> {
        let Some((meaning, _)) = self.names.get(name) else {
            let error =
                Diagnostic::new(format!("unknown name `{name}`")).at(span, "not declared above");
            return Err(suggest(error, name, self.names.keys().copied()));
        };
        match meaning {
            Meaning::Variable(var) if self.is_in_inits => self.initialised.extend([*var]),
            Meaning::Macro(form) if self.is_in_inits => self.initialised.extend(form.vars()),
            _ => {}
        }
        Ok(meaning)
    }

    /// `name: [0; 1]`. The numbers are the values of the locals, which nothing reads.
    fn location(&mut self) -> Result<(), ReadError> {
        self.variable(Some(Sort::Location))?;
        self.cursor.expect(":")?;
        if !self.cursor.eat("[]") {
            self.cursor.expect("[")?;
            while !self.cursor.eat("]") {
                self.meter.tick(1)?;
                self.cursor.take(Token::Number, "a number or `]`")?;
                let _ = self.cursor.eat(";") || self.cursor.eat(",");
            }
        }
        Ok(())
    }

    fn specification(&mut self) -> Result<(), ReadError> {
        let (name, span) = self.cursor.take(Token::Name, "the name of a specification")?;
        if let Some(earlier) = self.specifications.insert(name, span) {
            return Err(twice(name, span, earlier).into());
        }
        self.cursor.expect(":")?;
        let violation = !self.condition(Scope::Run)?;
        let span = span.to(self.cursor.last);
        self.model.specifications.push(Specification { name: name.into(), violation, span });
        Ok(())
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.warnings.extend((self.warnings.len() < MAX_ERRORS).then_some(warning));
    }

    fn finish(mut self, settings: &[(String, String)]) -> Result<Read<Automaton>, ReadError> {
        let settings: IndexMap<_, _> = settings.iter().map(|(name, text)| (name, text)).collect();
        let mut values = Vec::new();
        for (name, text) in settings {
            let parameters = self.model.vars(Sort::Parameter);
            let Some(var) = parameters.clone().find(|&var| self.model.name(var) == name) else {
                let error = Diagnostic::new(format!("the automaton has no parameter `{name}`"));
                return Err(suggest(error, name, parameters.map(|var| self.model.name(var))).into());
            };
            let value =
                text.trim().parse::<i64>().ok().filter(|value| (0..=LARGEST).contains(value));
            let value = value.ok_or_else(|| {
                Diagnostic::new(format!(
                    "`{name}` must be a number from 0 to {LARGEST}, not `{text}`"
                ))
            })?;
            values.push(Form::var(var, -value));
        }
        // Certificates name formulas by number, which the order of the options must not change.
        values.sort();
        for form in values.into_iter().flat_map(|form| [form.negated(), form]) {
            self.start.push(self.model.formulas.atom(form));
        }
        self.model.start = self.model.formulas.all(std::mem::take(&mut self.start));
        let counters = self.model.vars(Sort::Shared).chain(self.model.vars(Sort::Location));
        let free: Vec<_> = counters.filter(|var| !self.initialised.contains(var)).collect();
        if let Some(&first) = free.first() {
            let name = self.model.name(first);
            let others =
                if free.len() > 1 { format!(" and {} more", free.len() - 1) } else { "".into() };
            let warning = Diagnostic::new(format!(
                "`inits` leaves out `{name}`{others}, which may then start with any number"
            ))
            .at(self.names[name].1, "")
            .help(format!("add `{name} == 0;`, or `{name} >= 0;` to say so"));
            self.warn(warning);
        }
        Ok(Read { model: self.model, warnings: self.warnings })
    }
}

fn twice(name: &str, span: Span, earlier: Span) -> Diagnostic {
    Diagnostic::new(format!("`{name}` is declared twice"))
        .at(span, "again here")
        .at(earlier, "first here")
}
