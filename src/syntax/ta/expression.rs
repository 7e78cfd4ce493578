//! Expressions, by operator precedence. Generated files nest parentheses by the hundred, so there is
//! no recursion.

use super::tokens::Token;
use super::{Meaning, Reader};
use crate::model::automaton::{Form, Formula, Sort};
use crate::model::{Diagnostic, Span};
use crate::syntax::ReadError;

/// The largest constant or coefficient.
pub(super) const LARGEST: i64 = 1_000_000_000;

/// What an expression may speak of; each allows all that those before it do.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Scope {
    Counters,
    State,
    Run,
}

enum Value {
    Number(Form),
    Truth(Formula),
    /// A conjunction, or else a disjunction, that may still grow.
    Junction(bool, Vec<Formula>),
}

type Operand = (Value, Span);

#[derive(Clone, Copy)]
struct Operator<'a> {
    text: &'a str,
    is_prefix: bool,
    /// 0 for an open parenthesis.
    strength: u8,
    span: Span,
}

fn infix_strength(text: &str) -> Option<u8> {
    Some(match text {
        "->" => 1,
        "||" => 2,
        "&&" => 3,
        "==" | "!=" | "=!" | "<" | "<=" | ">" | ">=" => 5,
        "+" | "-" => 6,
        "*" | "/" => 7,
        _ => return None,
    })
}

impl Reader<'_> {
    pub(super) fn condition(&mut self, scope: Scope) -> Result<Formula, ReadError> {
        let operand = self.expression(scope)?;
        self.truth(operand)
    }

    pub(super) fn sum(&mut self, scope: Scope) -> Result<Form, ReadError> {
        Ok(number(self.expression(scope)?)?)
    }

    fn expression(&mut self, scope: Scope) -> Result<Operand, ReadError> {
        let (mut operators, mut operands) = (Vec::<Operator>::new(), Vec::new());
        let mut depth = 0;
        loop {
            self.meter.tick(4)?;
            let (text, span) = (self.cursor.text, self.cursor.span);
            let prefix = match text {
                "[]" | "<>" if scope != Scope::Run => {
                    let error = Diagnostic::new(format!("`{text}` belongs in a specification"));
                    return Err(error.at(span, "").into());
                }
                "(" => Some(0),
                "!" | "[]" | "<>" => Some(4),
                "-" => Some(8),
                _ => None,
            };
            if let Some(strength) = prefix {
                depth += usize::from(strength == 0);
                operators.push(Operator { text, is_prefix: true, strength, span });
                self.cursor.advance();
                continue;
            }
            let mut operand = (self.leaf(scope)?, span);
            loop {
                let (text, span) = (self.cursor.text, self.cursor.span);
                if matches!(self.cursor.token, Token::Other | Token::Comment)
                    || matches!(text, "and" | "or")
                {
                    return Err(self.cursor.unexpected("an operator").into());
                }
                let infix = infix_strength(text);
                while let Some(top) = operators.pop_if(|top| top.strength >= infix.unwrap_or(1)) {
                    if (top.text, text) == ("->", "->") {
                        let warning = Diagnostic::new("`a -> b -> c` is read as `(a -> b) -> c`");
                        self.warn(
                            warning.at(span, "ByMC groups to the left").help("add parentheses"),
                        );
                    }
                    operand = match operands.pop_if(|_| !top.is_prefix) {
                        Some(left) => self.infix(left, top, operand)?,
                        None => self.prefix(top, operand)?,
                    };
                }
                if let Some(strength) = infix {
                    operators.push(Operator { text, is_prefix: false, strength, span });
                    operands.push(operand);
                    self.cursor.advance();
                    break;
                }
                if depth == 0 {
                    return Ok(operand);
                }
                let opening = operators.pop().map_or(span, |operator| operator.span);
                self.cursor.expect(")").map_err(|error| error.at(opening, "to close this"))?;
                (depth, operand.1) = (depth - 1, opening.to(span));
            }
        }
    }

    fn leaf(&mut self, scope: Scope) -> Result<Value, ReadError> {
        if self.cursor.token == Token::Number {
            let (text, span) = self.cursor.take(Token::Number, "a number")?;
            let number = text.parse().ok().filter(|&number| number <= LARGEST);
            return Ok(Value::Number(Form::constant(number.ok_or_else(|| too_large(span))?)));
        }
        let (name, span) = self.cursor.take(Token::Name, "a name or a number")?;
        let form = match name {
            "true" => return Ok(Value::Truth(Formula::TRUE)),
            "false" => return Ok(Value::Truth(Formula::FALSE)),
            _ => match self.meaning(name, span)? {
                &Meaning::Variable(var) => Form::var(var, 0),
                Meaning::Macro(form) => form.clone(),
                Meaning::Local => {
                    let error = Diagnostic::new(format!("`{name}` is local, and has no one value"));
                    return Err(error.at(span, "").help("name a location instead").into());
                }
            },
        };
        self.meter.tick(form.terms().len() / 4)?;
        if scope == Scope::Counters && form.vars().any(|v| self.model.sort(v) == Sort::Location) {
            let error = Diagnostic::new("a rule cannot count the processes in a location");
            return Err(error.at(span, "").help("count them in a shared variable").into());
        }
        Ok(Value::Number(form))
    }

    fn prefix(&mut self, operator: Operator, operand: Operand) -> Result<Operand, ReadError> {
        let span = operator.span.to(operand.1);
        if operator.text == "-" {
            return Ok((Value::Number(number(operand)?.negated()), span));
        }
        let inner = self.truth(operand)?;
        let formula = match operator.text {
            "[]" => self.model.formulas.always(inner),
            "<>" => !self.model.formulas.always(!inner),
            _ => !inner,
        };
        Ok((Value::Truth(formula), span))
    }

    fn infix(
        &mut self,
        left: Operand,
        operator: Operator,
        right: Operand,
    ) -> Result<Operand, ReadError> {
        let span = left.1.to(right.1);
        if operator.strength > 4 {
            return Ok((
                self.arithmetic(number(left)?, operator.text, number(right)?, span)?,
                span,
            ));
        }
        let is_all = operator.text == "&&";
        let mut parts = |operand: Operand, is_negated: bool| match operand {
            (Value::Junction(own, parts), _) if own == is_all && !is_negated => Ok(parts),
            other => self.truth(other).map(|part| vec![if is_negated { !part } else { part }]),
        };
        let mut sides = [parts(left, operator.text == "->")?, parts(right, false)?];
        sides.sort_by_key(Vec::len);
        let [short, mut long] = sides;
        long.extend(short);
        Ok((Value::Junction(is_all, long), span))
    }

    fn arithmetic(
        &mut self,
        left: Form,
        operator: &str,
        right: Form,
        span: Span,
    ) -> Result<Value, ReadError> {
        self.meter.tick(4 + (left.terms().len() + right.terms().len()) / 2)?;
        let unsupported = |what| Diagnostic::new(format!("{what} not supported")).at(span, "");
        let form = match operator {
            "/" => return Err(unsupported("division is").help("multiply the other side").into()),
            "*" if left.terms().is_empty() => Form::combination([(left.constant, &right)], 0),
            "*" if right.terms().is_empty() => Form::combination([(right.constant, &left)], 0),
            "*" => return Err(unsupported("products of variables are").into()),
            "+" => Form::combination([(1, &left), (1, &right)], 0),
            _ => Form::combination([(1, &left), (-1, &right)], 0),
        };
        let fits = |form: &Form| {
            form.terms()
                .iter()
                .map(|term| term.1)
                .chain([form.constant])
                .all(|n| n.abs() <= LARGEST)
        };
        let form = form.ok().filter(fits).ok_or_else(|| too_large(span))?;
        let formulas = &mut self.model.formulas;
        Ok(Value::Truth(match operator {
            "+" | "-" | "*" => return Ok(Value::Number(form)),
            ">=" => formulas.atom(form),
            "<" => !formulas.atom(form),
            "<=" => formulas.atom(form.negated()),
            ">" => !formulas.atom(form.negated()),
            _ => {
                let sides = [formulas.atom(form.negated()), formulas.atom(form)];
                if operator == "==" { formulas.all(sides) } else { !formulas.all(sides) }
            }
        }))
    }

    fn truth(&mut self, (value, span): Operand) -> Result<Formula, ReadError> {
        match value {
            Value::Truth(formula) => Ok(formula),
            Value::Junction(is_all, parts) => {
                let formulas = &mut self.model.formulas;
                let formula = if is_all { formulas.all(parts) } else { formulas.any(parts) };
                self.meter.tick(8 + formulas.node(formula).children().len())?;
                Ok(formula)
            }
            Value::Number(form) if form == Form::constant(1) => Ok(Formula::TRUE),
            Value::Number(form) if form == Form::constant(0) => Ok(Formula::FALSE),
            Value::Number(_) => {
                let error = Diagnostic::new("expected a condition, found a number");
                Err(error.at(span, "compare it with something").into())
            }
        }
    }
}

fn number((value, span): Operand) -> Result<Form, Diagnostic> {
    match value {
        Value::Number(form) => Ok(form),
        _ => Err(Diagnostic::new("expected a number, found a condition").at(span, "")),
    }
}

fn too_large(span: Span) -> Diagnostic {
    Diagnostic::new("a number here is too large").at(span, format!("the limit is {LARGEST}"))
}
