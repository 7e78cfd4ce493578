//! The rules of an automaton.

use std::collections::BTreeMap;

use super::expression::Scope;
use super::tokens::Token;
use super::{Meaning, Reader};
use crate::model::automaton::{Formula, Rule, Sort, Var};
use crate::model::{Diagnostic, Span};
use crate::syntax::ReadError;

const UPDATES: &str = "a rule may add a number to a shared variable, as in `x' == x + 1`";

impl Reader<'_> {
    /// `3: a -> b when (guard) do { updates }`. The number means nothing.
    pub(super) fn rule(&mut self) -> Result<(), ReadError> {
        let (_, first) = self.cursor.take(Token::Number, "the number of a rule")?;
        self.cursor.expect(":")?;
        let (from, _) = self.named(Sort::Location)?;
        self.cursor.expect("->")?;
        let (to, _) = self.named(Sort::Location)?;
        self.cursor.expect("when")?;
        self.cursor.expect("(")?;
        self.cursor.echo = Some(String::new());
        let guard = self.condition(Scope::Counters)?;
        let text = self.cursor.echo.take().unwrap_or_default();
        [")", "do", "{"].iter().try_for_each(|text| self.cursor.expect(text))?;
        let mut updates = BTreeMap::new();
        while !self.cursor.eat("}") {
            for (var, by, span) in self.updates()? {
                let (other, earlier) = *updates.entry(var).or_insert((by, span));
                if other != by {
                    let name = self.model.name(var);
                    let conflict = Diagnostic::new(format!("a rule gives `{name}` two values"));
                    let conflict = conflict.at(span, "one here").at(earlier, "and one here");
                    if other != 0 && by != 0 {
                        return Err(conflict.into());
                    }
                    // Published files have this slip in their long lists of what is `unchanged`.
                    self.warn(conflict.help("throng takes the one that changes it"));
                    updates.insert(var, if by == 0 { (other, earlier) } else { (by, span) });
                }
            }
            if self.cursor.text != "}" {
                self.cursor.expect(";")?;
            }
        }
        let changes = updates.into_iter().map(|(var, (by, _))| (var, by));
        let mut effect: Vec<_> = changes.filter(|&(_, by)| by != 0).collect();
        let shown = effect.iter().map(|&(var, by)| {
            format!("{} {}= {}", self.model.name(var), if by < 0 { '-' } else { '+' }, by.abs())
        });
        let mut shown: Vec<_> = shown.collect();
        shown.sort();
        let condition = (guard != Formula::TRUE).then(|| format!("when {}", text.trim()));
        let op = condition.into_iter().chain(shown).collect::<Vec<_>>().join(", ");
        effect.extend([(from, -1), (to, 1)].into_iter().filter(|_| from != to));
        self.model.rules.push(Rule {
            from,
            to,
            guard,
            effect,
            op,
            span: first.to(self.cursor.last),
        });
        Ok(())
    }

    /// `x' == x + 1` or `unchanged(x, y)`: each variable with what is added to it.
    fn updates(&mut self) -> Result<Vec<(Var, i64, Span)>, ReadError> {
        let first = self.cursor.span;
        let unsupported = |what, span| {
            Diagnostic::new(format!("{what} are not supported")).at(span, "").help(UPDATES)
        };
        if self.cursor.text == "reset" && !self.names.contains_key("reset") {
            return Err(unsupported("resets", first).into());
        }
        if self.cursor.eat("unchanged") {
            self.cursor.expect("(")?;
            let mut kept = vec![self.named(Sort::Shared)?];
            while self.cursor.eat(",") {
                kept.push(self.named(Sort::Shared)?);
            }
            self.cursor.expect(")")?;
            return Ok(kept.into_iter().map(|(var, span)| (var, 0, span)).collect());
        }
        let (var, _) = self.named(Sort::Shared)?;
        self.cursor.expect("'").map_err(|error| error.help(UPDATES))?;
        if !self.cursor.eat(":=") {
            self.cursor.expect("==")?;
        }
        let form = self.sum(Scope::Counters)?;
        let span = first.to(self.cursor.last);
        match form.terms() {
            &[(only, 1)] if only == var => Ok(vec![(var, form.constant, span)]),
            [] => Err(unsupported("resets", span).into()),
            _ => Err(unsupported("updates by more than a constant", span).into()),
        }
    }

    fn named(&mut self, sort: Sort) -> Result<(Var, Span), ReadError> {
        self.meter.tick(4)?;
        let what = if sort == Sort::Location { "a location" } else { "a shared variable" };
        let (name, span) = self.cursor.take(Token::Name, what)?;
        if let &Meaning::Variable(var) = self.meaning(name, span)?
            && self.model.sort(var) == sort
        {
            return Ok((var, span));
        }
        Err(Diagnostic::new(format!("`{name}` is not {what}")).at(span, "").into())
    }
}
