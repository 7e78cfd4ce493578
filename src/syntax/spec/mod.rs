//! Reads `.spec`: mist's counter systems.

mod rule;
mod tokens;
mod update;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::tokens::{Token, Tokens};
use super::diagnostics::{nearest, suggest};
use super::{MAX_ERRORS, Read, ReadError};
use crate::budget::Meter;
use crate::model::net::{Control, Net, NetKind, Rule};
use crate::model::transfer::Ceiling;
use crate::model::{Count, Diagnostic, Marking, OMEGA, Place, Source, Span};

const SECTIONS: [&str; 5] = ["vars", "rules", "init", "target", "invariants"];
/// The largest constant. The sum of two still fits in a count.
const LARGEST: Count = 1_000_000_000;

pub(crate) fn read(source: &Source, meter: &Meter) -> Result<Read<Net>, ReadError> {
    let mut reader = Reader {
        tokens: Tokens::new(&source.text),
        meter,
        places: IndexMap::default(),
        sections: [None; SECTIONS.len()],
        rules: Vec::new(),
        initial: FxHashMap::default(),
        targets: Vec::new(),
        ceilings: Vec::new(),
        unlike_mist: Vec::new(),
        warnings: Vec::new(),
        errors: Vec::new(),
    };
    match reader.file() {
        Ok(()) if reader.errors.is_empty() => reader.finish(),
        Ok(()) => Err(ReadError::Invalid(reader.errors)),
        Err(ReadError::Invalid(last)) => Err(ReadError::Invalid([reader.errors, last].concat())),
        Err(stopped) => Err(stopped),
    }
}

/// `least <= place <= most`, where a `most` of ω is no bound.
#[derive(Clone, Copy)]
struct Range {
    place: Place,
    least: Count,
    most: Count,
    span: Span,
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    meter: &'a Meter<'a>,
    places: IndexMap<&'a str, Span, FxBuildHasher>,
    /// Where each of [`SECTIONS`] begins.
    sections: [Option<Span>; SECTIONS.len()],
    rules: Vec<Rule>,
    initial: FxHashMap<Place, Range>,
    targets: Vec<(Control, Marking)>,
    ceilings: Vec<Ceiling>,
    /// The updates that mist takes differently, and how.
    unlike_mist: Vec<(Span, &'static str)>,
    warnings: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
}

impl Reader<'_> {
    fn file(&mut self) -> Result<(), ReadError> {
        if self.tokens.text != "vars" {
            let error = self.tokens.unexpected("`vars`");
            return Err(suggest(error, self.tokens.text, ["vars"]).into());
        }
        while let Some(section) = SECTIONS.iter().position(|&name| name == self.tokens.text) {
            let Tokens { text: name, span, .. } = self.tokens;
            if let Some(earlier) = self.sections[section].replace(span) {
                return Err(Diagnostic::new(format!("there are two `{name}` sections"))
                    .at(span, "the second")
                    .at(earlier, "the first")
                    .into());
            }
            self.tokens.advance();
            while !self.tokens.ends_section() {
                let first = self.tokens.span;
                let item = match name {
                    // Without the names, every later error would be a false one.
                    "vars" => Ok(self.variable()?),
                    "rules" => self.rule(),
                    "init" => self.initial(),
                    "target" => self.target(),
                    _ => self.hint(),
                };
                match item {
                    Err(ReadError::Invalid(errors)) => self.errors.extend(errors),
                    other => {
                        other?;
                        continue;
                    }
                }
                if self.errors.len() >= MAX_ERRORS || !self.recover(name, first)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Moves past the broken item that began at `first`; `false` if reading on would mislead.
    fn recover(&mut self, section: &str, first: Span) -> Result<bool, ReadError> {
        let tokens = &mut self.tokens;
        if tokens.span == first
            && SECTIONS.iter().any(|name| nearest(tokens.text, [*name]).is_some())
        {
            return Ok(false);
        }
        while !tokens.ends_section() {
            self.meter.tick(1)?;
            let passed = tokens.text;
            tokens.advance();
            if passed == ";" || (section != "rules" && tokens.starts_line()) {
                break;
            }
        }
        Ok(true)
    }

    fn variable(&mut self) -> Result<(), ReadError> {
        self.meter.tick(4)?;
        let Tokens { token, text, span, .. } = self.tokens;
        let error = if token != Token::Name {
            self.tokens.unexpected("the name of a variable, or `rules`")
        } else if let Some(earlier) = self.places.insert(text, span) {
            let error = Diagnostic::new(format!("`{text}` is declared twice"));
            error.at(span, "declared again here").at(earlier, "first declared here")
        } else {
            self.tokens.advance();
            self.tokens.eat(",");
            return Ok(());
        };
        // A misspelt `rules` reads as one more variable.
        let last = self.places.keys().last().copied().unwrap_or_default();
        Err(suggest(error, last, ["rules"]).into())
    }

    fn rule(&mut self) -> Result<(), ReadError> {
        let first = self.tokens.span;
        let mut guards = Vec::new();
        while self.tokens.text != "->" {
            if self.places.contains_key("true") || !self.tokens.eat("true") {
                guards.push(self.range()?);
            }
            if !self.tokens.eat(",") && self.tokens.text != "->" {
                return Err(self.tokens.unexpected("`,` or `->`").into());
            }
        }
        self.tokens.advance();
        let mut updates = Vec::new();
        while self.tokens.text != ";" && !self.tokens.ends_section() {
            updates.push(self.update()?);
            if !self.tokens.eat(",") && self.tokens.text != ";" && !self.tokens.ends_section() {
                return Err(self.tokens.unexpected("`,` or `;`").into());
            }
        }
        updates.sort_unstable_by_key(|update| (update.place, update.span));
        self.warnings.extend(rule::drop_stray_reset(&mut updates));
        if let Some(pair) = updates.windows(2).find(|pair| pair[0].place == pair[1].place) {
            let error = Diagnostic::new("a rule updates one variable twice");
            return Err(error
                .at(pair[1].span, "updated again here")
                .at(pair[0].span, "first updated here")
                .into());
        }
        self.tokens.eat(";");
        self.unlike_mist.extend(rule::unlike_mist(&updates));
        self.rules.push(rule::rule(&guards, &updates, first.to(self.tokens.last))?);
        Ok(())
    }

    fn initial(&mut self) -> Result<(), ReadError> {
        let range = self.range()?;
        if range.least > range.most {
            return Err(Diagnostic::new("this range is empty")
                .at(range.span, "no start meets it")
                .into());
        }
        if let Some(earlier) = self.initial.insert(range.place, range) {
            let error = Diagnostic::new("`init` names one variable twice");
            return Err(error
                .at(range.span, "named again here")
                .at(earlier.span, "first named here")
                .into());
        }
        if !self.tokens.eat(",") {
            self.end_of_list()?;
        }
        Ok(())
    }

    fn target(&mut self) -> Result<(), ReadError> {
        let mut ranges = vec![self.range()?];
        while self.tokens.eat(",") && !self.tokens.ends_section() {
            ranges.push(self.range()?);
        }
        let (least, ceiling) = rule::bounds(&ranges);
        self.targets.push((Control(0), least));
        self.ceilings.push(ceiling);
        self.tokens.eat(";");
        Ok(())
    }

    /// An entry under `invariants`. Nothing relies on these.
    fn hint(&mut self) -> Result<(), ReadError> {
        self.range()?;
        let _ = self.tokens.eat(",") || self.tokens.eat(";");
        Ok(())
    }

    fn end_of_list(&mut self) -> Result<(), ReadError> {
        if self.tokens.eat(";") || self.tokens.ends_section() || self.tokens.starts_line() {
            return Ok(());
        }
        Err(self.tokens.unexpected("`,` or a new line").into())
    }

    fn range(&mut self) -> Result<Range, ReadError> {
        let first = self.tokens.span;
        let place = self.place()?;
        let relation = self.tokens.text;
        if !matches!(relation, ">=" | ">" | "=" | "==" | "<=" | "<" | "in") {
            return Err(self.tokens.unexpected("a comparison such as `>=`").into());
        }
        self.tokens.advance();
        if relation == "in" {
            self.tokens.expect("[")?;
        }
        let number = self.number()?;
        let (least, most) = match relation {
            ">=" => (number, OMEGA),
            ">" => (number + 1, OMEGA),
            "<=" => (0, number),
            "<" => number.checked_sub(1).map_or((1, 0), |most| (0, most)),
            "in" => {
                self.tokens.expect(",")?;
                let most = self.number()?;
                self.tokens.expect("]")?;
                (number, most)
            }
            _ => (number, number),
        };
        Ok(Range { place, least, most, span: first.to(self.tokens.last) })
    }

    fn place(&mut self) -> Result<Place, ReadError> {
        self.meter.tick(4)?;
        let Tokens { token, text, span, .. } = self.tokens;
        if token != Token::Name {
            return Err(self.tokens.unexpected("a variable").into());
        }
        let Some(index) = self.places.get_index_of(text) else {
            let error = Diagnostic::new(format!("unknown variable `{text}`"))
                .at(span, "not declared under `vars`");
            return Err(suggest(
                error,
                text,
                SECTIONS.into_iter().chain(self.places.keys().copied()),
            )
            .into());
        };
        self.tokens.advance();
        Ok(Place::new(index))
    }

    fn number(&mut self) -> Result<Count, ReadError> {
        self.meter.tick(1)?;
        let Tokens { token, text, span, .. } = self.tokens;
        if token != Token::Number {
            return Err(self.tokens.unexpected("a number").into());
        }
        self.tokens.advance();
        Ok(text.parse().ok().filter(|&number| number <= LARGEST).ok_or_else(|| too_large(span))?)
    }

    fn finish(mut self) -> Result<Read<Net>, ReadError> {
        let section = |index: usize| {
            self.sections[index].ok_or_else(|| {
                let name = SECTIONS[index];
                Diagnostic::new(format!("the net has no `{name}` section"))
                    .at(self.tokens.span, format!("expected `{name}`"))
            })
        };
        let (_, init, target) = (section(1)?, section(2)?, section(3)?);
        if self.targets.is_empty() {
            let error = Diagnostic::new("the net has no target").at(target, "nothing follows");
            return Err(error.help("add a line such as `x >= 2`").into());
        }
        if self.ceilings.iter().all(Vec::is_empty) {
            self.ceilings.clear();
        }
        let place_count = self.places.len();
        let places = || Place::range(place_count);
        let bounds =
            |place| self.initial.get(&place).map_or((0, OMEGA), |range| (range.least, range.most));
        let mut unnamed =
            places().zip(&self.places).filter(|(place, _)| !self.initial.contains_key(place));
        let warning = unnamed.next().map(|(_, (name, _))| {
            let names = match unnamed.count() {
                0 => format!("`{name}`"),
                more => format!("`{name}` and {more} more"),
            };
            Diagnostic::new(format!(
                "`init` leaves out {names}, which may then start with any number"
            ))
            .at(init, "")
            .help(format!("add `{name} = 0` to start it empty, or `{name} >= 0` to say so"))
        });
        let mut net = Net {
            kind: NetKind::Spec,
            controls: vec![String::new()],
            places: self.places.keys().map(|&name| name.into()).collect(),
            initial_control: Control(0),
            initial_least: places().map(|place| (place, bounds(place).0)).collect(),
            initial_most: places().map(|place| (place, bounds(place).1)).collect(),
            rules: self.rules,
            targets: self.targets,
            ceilings: self.ceilings,
        };
        if net.is_monotone() {
            // More at the start never covers less, so a bounded range stands for its top.
            for place in net.ranged_places().collect::<Vec<_>>() {
                net.initial_least.set(place, net.initial_most.get(place));
            }
        }
        let difference = self.unlike_mist.first().map(|&(span, difference)| {
            let rules = match self.unlike_mist.len() - 1 {
                0 => "this rule".into(),
                more => format!("this rule and {more} more"),
            };
            Diagnostic::new(format!("mist would read {rules} differently"))
                .at(span, difference)
                .help("throng takes the equations as they are written, all at once")
        });
        self.warnings.truncate(MAX_ERRORS);
        self.warnings.extend(difference.into_iter().chain(warning));
        Ok(Read { model: net, warnings: self.warnings })
    }
}

fn too_large(span: Span) -> Diagnostic {
    Diagnostic::new("this number is too large").at(span, format!("the limit is {LARGEST}"))
}
