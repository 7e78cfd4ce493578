//! Constants, enums, variables, processes and properties.

use super::Parser;
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{
    Binding, Claim, Expr, ExprKind, File, Name, Process, Property, Scalar, Value, Variable,
};
use crate::syntax::throng::lexer::{DECLARATION_KEYWORDS, Token};
use crate::syntax::throng::log::{Checked, Reported};

const MAX_BOUND_NAMES: usize = 64;

impl<'a> Parser<'a> {
    pub(super) fn declaration(&mut self, file: &mut File<'a>) -> Checked<()> {
        self.in_property = false;
        match self.current.token {
            Token::Keyword("const") => {
                self.advance();
                let name = self.name("the name of a constant")?;
                if self.is(Token::Symbol(":")) {
                    let help = "a constant takes its type from its value, as in `const N = 3`";
                    return Err(self.log.error(self.unexpected("`=`", &[]).help(help)));
                }
                self.expect("=")?;
                file.constants.push((name, self.expression()?));
            }
            Token::Keyword("enum") => file.enums.push(self.enumeration()?),
            Token::Keyword("shared") => file.shared.push(self.variable()?),
            Token::Keyword("fair" | "leader" | "contributor") => {
                file.processes.push(self.process()?);
            }
            Token::Keyword(keyword @ ("invariant" | "reachable" | "ltl" | "deadlock_free")) => {
                file.properties.push(self.property(keyword)?);
            }
            _ => return Err(self.not_a_declaration()),
        }
        self.eat(Token::Symbol(";"));
        Ok(())
    }

    fn not_a_declaration(&self) -> Reported {
        let mut error = self.unexpected("a declaration", &DECLARATION_KEYWORDS);
        if self.is(Token::Keyword("var")) {
            error = error.help("outside a process, a variable is declared with `shared`");
        } else if error.help.is_empty() {
            error = error.help(format!("one starts with: {}", DECLARATION_KEYWORDS.join(", ")));
        }
        self.log.error(error)
    }

    /// One or more items with commas between them, up to the bracket that matches the last token.
    fn list<T>(
        &mut self,
        closing: &'static str,
        item: impl Fn(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let opening = self.previous;
        let mut items = vec![item(self)?];
        while self.eat(Token::Symbol(",")) && !self.is(Token::Symbol(closing)) {
            items.push(item(self)?);
        }
        if self.is(Token::Name) {
            return Err(self.expected(&format!("`,` or `{closing}`")));
        }
        self.close(closing, opening)?;
        Ok(items)
    }

    fn enumeration(&mut self) -> Checked<(Name<'a>, Vec<Name<'a>>)> {
        self.advance();
        let name = self.name("the name of an enum")?;
        self.expect("{")?;
        Ok((name, self.list("}", |parser| parser.name("the name of a value"))?))
    }

    /// A declaration with `shared` or `var`.
    pub(super) fn variable(&mut self) -> Checked<Variable<'a>> {
        let keyword = self.advance();
        let missing = |parser: &Self, what: &str| {
            let mut error = parser.unexpected(what, &[]);
            let keyword = parser.text(keyword);
            error.help = vec![format!(
                "a variable has a finite type and a first value, as in `{keyword} x: 0..3 = 0` \
                 or `{keyword} done: bool = any`"
            )];
            parser.log.error(error)
        };
        if self.is(Token::Keyword("bool")) {
            return Err(missing(self, "the name of a variable"));
        }
        let name = self.name("the name of a variable")?;
        if !self.eat(Token::Symbol(":")) {
            return Err(missing(self, "`:` and a type"));
        }
        let mut lengths = Vec::new();
        let element = self.variable_type(&mut lengths)?;
        lengths.reverse();
        if self.is(Token::Symbol("[")) {
            let error = self.unexpected("`=`", &[]);
            return Err(self.log.error(error.help("an array type is `[TYPE; LENGTH]`")));
        }
        if !self.eat(Token::Symbol("=")) {
            return Err(missing(self, "`=` and a first value"));
        }
        Ok(Variable { name, lengths, element, start: self.value()? })
    }

    /// Adds the lengths of the arrays to `lengths`, innermost first.
    fn variable_type(&mut self, lengths: &mut Vec<Expr<'a>>) -> Checked<Scalar<'a>> {
        if self.eat(Token::Keyword("bool")) {
            return Ok(Scalar::Bool);
        }
        if self.eat(Token::Symbol("[")) {
            let opening = self.previous;
            let element = self.nested(|parser| parser.variable_type(lengths))?;
            if !self.eat(Token::Symbol(";")) {
                let error = self.unexpected("`;` and a length", &[]);
                return Err(self.log.error(error.help("an array type is `[TYPE; LENGTH]`")));
            }
            lengths.push(self.sum()?);
            self.close("]", opening)?;
            return Ok(element);
        }
        if !matches!(
            self.current.token,
            Token::Name | Token::Number(_) | Token::Binary(_) | Token::Symbol("(")
        ) {
            let error = self.unexpected("a type", &[]);
            let help = "the types are `bool`, ranges such as `0..3`, enums, and `[TYPE; LENGTH]`";
            return Err(self.log.error(error.help(help)));
        }
        let low = self.sum()?;
        if self.eat(Token::Symbol("..")) {
            return Ok(Scalar::Range(low, self.sum()?));
        }
        match *low.kind {
            ExprKind::Place(place) if place.span == place.name.span => Ok(Scalar::Enum(place.name)),
            _ => Err(self.expected("`..` and the end of the range")),
        }
    }

    fn value(&mut self) -> Checked<Value<'a>> {
        if self.eat(Token::Keyword("any")) {
            Ok(Value::Any)
        } else if self.eat(Token::Symbol("[")) {
            let opening = self.previous;
            if self.following.token == Token::Symbol(";") {
                self.advance();
                let help = "one value fills a whole array, as in `= false`";
                return Err(self.log.error(self.unexpected("`,` or `]`", &[]).help(help)));
            }
            let items = self.nested(|parser| parser.list("]", Self::value))?;
            Ok(Value::List(items, opening.to(self.previous)))
        } else {
            Ok(Value::Constant(self.expression()?))
        }
    }

    fn process(&mut self) -> Checked<Process<'a>> {
        let start = self.current.span;
        let fair = self.eat(Token::Keyword("fair"));
        let is_leader = self.eat(Token::Keyword("leader"));
        if !is_leader && !self.eat(Token::Keyword("contributor")) {
            let error = self.unexpected("`leader` or `contributor`", &["leader", "contributor"]);
            return Err(self.log.error(error));
        }
        let name = self.name("the name of a process")?;
        if matches!(self.current.token, Token::Symbol("(" | "[")) {
            let help = "a process has no parameters and no fixed number of copies";
            return Err(self.log.error(self.unexpected("`{`", &[]).help(help)));
        }
        let (locals, body, labels) = self.process_body()?;
        Ok(Process { name, is_leader, fair, locals, body, labels, span: start.to(self.previous) })
    }

    fn property(&mut self, keyword: &'static str) -> Checked<Property<'a>> {
        self.in_property = true;
        let start = self.advance();
        let unnamed = |parser: &Self, what| {
            let help = format!("every property has a name and a colon: `{keyword} NAME: ...`");
            parser.log.error(parser.unexpected(what, &[]).help(help))
        };
        if !self.is(Token::Name) && self.following.token != Token::Symbol(":") {
            return Err(unnamed(self, "the name of a property"));
        }
        let name = self.name("the name of a property")?;
        let mut bound = Vec::new();
        let claim = if keyword == "deadlock_free" {
            Claim::DeadlockFree
        } else {
            if !self.eat(Token::Symbol(":")) {
                return Err(unnamed(self, "`:`"));
            }
            if let Token::Keyword(quantifier @ ("forall" | "exists")) = self.current.token {
                bound = self.bindings(keyword, quantifier)?;
            }
            let condition = self.expression()?;
            match keyword {
                "invariant" => Claim::Invariant(condition),
                "reachable" => Claim::Reachable(condition),
                _ => Claim::Ltl(condition),
            }
        };
        Ok(Property { name, bound, claim, span: start.to(self.previous) })
    }

    fn bindings(&mut self, keyword: &str, quantifier: &str) -> Checked<Vec<Binding<'a>>> {
        let span = self.advance();
        let fitting = if keyword == "reachable" { "exists" } else { "forall" };
        if quantifier != fitting {
            let message = format!("`{keyword}` takes `{fitting}`, not `{quantifier}`");
            let help = "`invariant` and `ltl` speak of all contributors, `reachable` of some";
            self.log.error(Diagnostic::new(message).at(span, "").help(help));
        }
        let mut bound = Vec::new();
        loop {
            let fair = self.eat(Token::Keyword("fair"));
            if fair && keyword != "ltl" {
                self.refuse_fairness(keyword, self.previous);
            }
            let mut names = vec![self.name("a name for a contributor")?];
            while self.eat(Token::Symbol(",")) {
                names.push(self.name("a name for a contributor")?);
            }
            if !self.eat(Token::Keyword("in")) {
                return Err(self.expected("`in` and a kind of contributor"));
            }
            if matches!(self.current.token, Token::Number(_)) {
                let help = "only contributors can be bound; write a range out with `and` or `or`";
                return Err(self
                    .log
                    .error(self.unexpected("a kind of contributor", &[]).help(help)));
            }
            let kind = self.name("a kind of contributor")?;
            bound.extend(names.into_iter().map(|name| Binding { name, kind, fair }));
            if let Some(excess) = bound.get(MAX_BOUND_NAMES) {
                let message = format!("a property may bind at most {MAX_BOUND_NAMES} names");
                return Err(self.log.error(Diagnostic::new(message).at(excess.name.span, "")));
            }
            if !self.eat(Token::Symbol(",")) {
                self.expect(":")?;
                return Ok(bound);
            }
        }
    }

    fn refuse_fairness(&self, keyword: &str, span: Span) {
        let error = Diagnostic::new(format!("`fair` has no meaning in `{keyword}`"))
            .at(span, "remove this")
            .help("fairness does not change which states are reachable; it matters in `ltl` alone");
        self.log.error(error);
    }
}
