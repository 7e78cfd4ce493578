//! Constants, enums, variables, processes and properties.

use super::Parser;
use crate::model::program::Fairness;
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{
    Binder, Binding, Claim, Definition, Domain, Expr, ExprKind, File, Name, Procedure, Process,
    Property, Quantifier, Scalar, Value, Variable,
};
use crate::syntax::throng::lexer::{DECLARATION_KEYWORDS, DECLARATION_WORDS, Token};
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
            Token::Name if DECLARATION_WORDS.contains(&self.text(self.current.span)) => {
                self.worded(file)?;
            }
            _ => return Err(self.not_a_declaration()),
        }
        self.eat(Token::Symbol(";"));
        Ok(())
    }

    fn not_a_declaration(&self) -> Reported {
        let words = [&DECLARATION_KEYWORDS[..], &DECLARATION_WORDS].concat();
        let mut error = self.unexpected("a declaration", &words);
        if self.is(Token::Keyword("var")) {
            error = error.help("outside a process, a variable is declared with `shared`");
        } else if error.help.is_empty() {
            error = error.help(format!("one starts with: {}", words.join(", ")));
        }
        self.log.error(error)
    }

    /// A declaration that starts with a word that is not reserved.
    fn worded(&mut self, file: &mut File<'a>) -> Checked<()> {
        let word = self.text(self.current.span);
        if word == "strongly" {
            file.processes.push(self.process()?);
            return Ok(());
        }
        self.advance();
        match word {
            "param" => {
                file.parameters.push(self.name("the name of a parameter")?);
                if matches!(self.current.token, Token::Symbol(":" | "=" | ",")) {
                    let help = "a parameter is any natural number: write `param T` for each, \
                        and bound it with `assume T >= 1`";
                    return Err(self.log.error(self.unexpected("a declaration", &[]).help(help)));
                }
            }
            "assume" => file.assumptions.push(self.expression()?),
            "def" => {
                let (name, parameters) = self.signature("the name of a definition")?;
                self.expect("=")?;
                file.definitions.push(Definition { name, parameters, body: self.expression()? });
            }
            "proc" => {
                let (name, parameters) = self.signature("the name of a procedure")?;
                let (locals, body) = self.body()?;
                file.procedures.push(Procedure { name, parameters, locals, body });
            }
            _ => {
                if word == "spurious" {
                    if !self.is_word("waitset") {
                        return Err(self.expected("`waitset`"));
                    }
                    self.advance();
                }
                file.wait_sets.push((self.name("the name of a wait set")?, word == "spurious"));
            }
        }
        Ok(())
    }

    fn signature(&mut self, what: &str) -> Checked<(Name<'a>, Vec<Name<'a>>)> {
        let name = self.name(what)?;
        let parameter = |parser: &mut Self| {
            let name = parser.name("the name of a parameter")?;
            if parser.is(Token::Symbol(":")) {
                let help = "a parameter has no type: it stands for the text of its argument";
                return Err(parser.log.error(parser.unexpected("`,` or `)`", &[]).help(help)));
            }
            Ok(name)
        };
        let has_list = self.eat(Token::Symbol("("));
        Ok((name, if has_list { self.parenthesised(parameter)? } else { Vec::new() }))
    }

    fn fairness(&mut self) -> Fairness {
        let is_strong = self.eat_word_before("strongly", Token::Keyword("fair")).is_some();
        match (self.eat(Token::Keyword("fair")), is_strong) {
            (true, true) => Fairness::Strong,
            (true, false) => Fairness::Weak,
            (false, _) => Fairness::None,
        }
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
                "a variable has a type and a first value, as in `{keyword} x: 0..3 = 0` \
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
        if self.eat_word_before("ref", Token::Name).is_some() {
            return Ok(Scalar::Ref(self.name("a kind of contributor")?));
        }
        if self.eat(Token::Symbol("[")) {
            let opening = self.previous;
            let element = self.nested(|parser| parser.variable_type(lengths))?;
            if !self.eat(Token::Symbol(";")) {
                let error = self.unexpected("`;` and a length", &[]);
                return Err(self.log.error(error.help("an array type is `[TYPE; LENGTH]`")));
            }
            lengths.push(self.arithmetic()?);
            self.close("]", opening)?;
            return Ok(element);
        }
        if !matches!(
            self.current.token,
            Token::Name | Token::Number(_) | Token::Binary(_) | Token::Symbol("(")
        ) {
            let error = self.unexpected("a type", &[]);
            let help = "the types are `bool`, ranges such as `0..3`, enums, `nat`, `int`, \
                `ref Kind` and `[TYPE; LENGTH]`";
            return Err(self.log.error(error.help(help)));
        }
        let low = self.arithmetic()?;
        if self.eat(Token::Symbol("..")) {
            return Ok(Scalar::Range(low, self.arithmetic()?));
        }
        match *low.kind {
            ExprKind::Path(path) if let Some(name) = path.name() => Ok(Scalar::Named(name)),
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
        let fairness = self.fairness();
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
        let (locals, body) = self.body()?;
        Ok(Process { name, is_leader, fairness, locals, body, span: start.to(self.previous) })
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
            let over_range = match self.current.token {
                Token::Keyword("forall" | "exists") => self.bindings(keyword, &mut bound)?,
                _ => None,
            };
            let condition = over_range.map_or_else(|| self.expression(), Ok)?;
            match keyword {
                "invariant" => Claim::Invariant(condition),
                "reachable" => Claim::Reachable(condition),
                _ => Claim::Ltl(condition),
            }
        };
        Ok(Property { name, bound, claim, span: start.to(self.previous) })
    }

    /// The names that a property binds. If it starts with a quantifier over a range instead, that
    /// is its whole condition.
    fn bindings(
        &mut self,
        keyword: &str,
        bound: &mut Vec<Binding<'a>>,
    ) -> Checked<Option<Expr<'a>>> {
        let span = self.advance();
        let word = self.text(span);
        loop {
            let fairness = self.fairness();
            if fairness.is_fair() && keyword != "ltl" {
                self.refuse_fairness(keyword, self.previous);
            }
            if let Some(other) = self.eat_word_before("other", Token::Name) {
                let error = Diagnostic::new("a property has nobody for `other` to leave out")
                    .at(other, "")
                    .help("remove it; the names in `forall a, b in Kind:` are distinct already");
                self.log.error(error);
            }
            let mut names = vec![self.name("a name for a contributor")?];
            while self.eat(Token::Symbol(",")) {
                names.push(self.name("a name for a contributor")?);
            }
            let kind = match self.domain()? {
                Domain::Kind(kind) => kind,
                domain if bound.is_empty() && names.len() == 1 && !fairness.is_fair() => {
                    let binder = Binder { other: None, name: names[0], domain };
                    let quantifier =
                        if word == "forall" { Quantifier::Forall } else { Quantifier::Exists };
                    let kind = self.quantified(quantifier, binder)?;
                    return Ok(Some(Expr::new(kind, span.to(self.previous))));
                }
                Domain::Range(first, last) => {
                    let error = Diagnostic::new("a range needs a quantifier of its own")
                        .at(first.span.to(last.span), "")
                        .help("write `forall c in Kind: forall i in 0..3: ...`");
                    return Err(self.log.error(error));
                }
            };
            let fitting = if keyword == "reachable" { "exists" } else { "forall" };
            if word != fitting {
                let error = Diagnostic::new(format!("`{keyword}` takes `{fitting}`, not `{word}`"))
                    .at(
                        span,
                        "at the start of a property, this names contributors for the whole run",
                    )
                    .help(format!("to speak of one state, use parentheses: `({word} ...)`"));
                self.log.error(error);
            }
            bound.extend(names.into_iter().map(|name| Binding { name, kind, fairness }));
            if let Some(excess) = bound.get(MAX_BOUND_NAMES) {
                let message = format!("a property may bind at most {MAX_BOUND_NAMES} names");
                return Err(self.log.error(Diagnostic::new(message).at(excess.name.span, "")));
            }
            if !self.eat(Token::Symbol(",")) {
                self.expect(":")?;
                return Ok(None);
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
