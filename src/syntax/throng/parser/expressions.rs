//! Expressions and formulas, loosest operators first.

use super::Parser;
use crate::model::program::BinaryOp;
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{Expr, ExprKind, Name, Place};
use crate::syntax::throng::habits;
use crate::syntax::throng::lexer::{Connective, Lexeme, Prefix, Token};
use crate::syntax::throng::log::{Checked, Reported};

/// The operators and operands that follow the first operand of a chain.
type Tail<'a> = Vec<(BinaryOp, Expr<'a>)>;

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Checked<Expr<'a>> {
        let mut operands = vec![self.prefixed(Self::comparison)?];
        let mut operators = Vec::new();
        while let Some(operator) = self.logical_operator() {
            operators.push(operator);
            operands.push(self.prefixed(Self::comparison)?);
        }
        self.group(operands, &operators)
    }

    fn logical_operator(&mut self) -> Option<Lexeme> {
        let token = match (self.current.token, self.text(self.current.span)) {
            (token @ (Token::Binary(BinaryOp::And | BinaryOp::Or) | Token::Connective(_)), _) => {
                token
            }
            (Token::Name, "U") if self.in_property => {
                self.respell("until");
                Token::Connective(Connective::Until)
            }
            (Token::Name, "W") if self.in_property => {
                self.respell("unless");
                Token::Connective(Connective::Unless)
            }
            _ => return None,
        };
        let operator = Lexeme { token, ..self.current };
        self.advance();
        Some(operator)
    }

    /// Reports that the current word is another tool's spelling of `ours`.
    fn respell(&self, ours: &str) {
        let theirs = self.text(self.current.span);
        let error = Diagnostic::new(format!("the operator `{theirs}` is written `{ours}`"));
        self.log.error(error.at(self.current.span, format!("write `{ours}`")));
    }

    /// Any number of prefix operators, and then an `operand`.
    fn prefixed(&mut self, operand: fn(&mut Self) -> Checked<Expr<'a>>) -> Checked<Expr<'a>> {
        let Some(prefix) = self.prefix_operator()? else { return operand(self) };
        let start = self.advance();
        let inner = self.nested(|parser| parser.prefixed(operand))?;
        Ok(Expr::new(ExprKind::Prefix(prefix, inner), start.to(self.previous)))
    }

    fn prefix_operator(&self) -> Checked<Option<Prefix>> {
        if let Token::Prefix(prefix) = self.current.token {
            return Ok(Some(prefix));
        }
        // In a process, a name may end one statement and be followed by the next.
        let precedes_operand = match self.following.token {
            Token::Symbol("(") | Token::Prefix(_) => true,
            Token::Name | Token::Number(_) | Token::Keyword("true" | "false") => self.in_property,
            _ => false,
        };
        let word = self.text(self.current.span);
        if precedes_operand && habits::is_next(word) {
            let error = Diagnostic::new("there is no `next` operator").help(habits::NO_NEXT);
            return Err(self.log.error(error.at(self.current.span, "")));
        }
        Ok(habits::temporal_prefix(word).filter(|_| precedes_operand).map(|ours| {
            self.respell(ours);
            // The model is refused anyway; this only lets the rest of the formula be checked.
            Prefix::Not
        }))
    }

    fn comparison(&mut self) -> Checked<Expr<'a>> {
        let left = self.sum()?;
        let Some(op) = self.comparison_operator() else { return Ok(left) };
        let first = self.advance();
        let right = self.prefixed(Self::sum)?;
        if self.comparison_operator().is_some() {
            return Err(self.refuse_chain(first));
        }
        let span = left.span.to(right.span);
        Ok(Expr::new(ExprKind::Comparison(op, left, right), span))
    }

    fn comparison_operator(&self) -> Option<BinaryOp> {
        use BinaryOp::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        match self.current.token {
            Token::Binary(
                op @ (Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual),
            ) => Some(op),
            Token::Symbol("=") => {
                let error = Diagnostic::new("equality is written `==`, not `=`")
                    .at(self.current.span, "write `==`")
                    .help("`=` assigns, and an assignment is a statement of its own");
                self.log.error(error);
                Some(Equal)
            }
            _ => None,
        }
    }

    fn refuse_chain(&self, first: Span) -> Reported {
        let error = Diagnostic::new("comparisons cannot be chained")
            .at(self.current.span, "")
            .at(first, "")
            .help("for `a < b < c`, write `a < b and b < c`");
        self.log.error(error)
    }

    pub(super) fn sum(&mut self) -> Checked<Expr<'a>> {
        self.chain(&[BinaryOp::Add, BinaryOp::Subtract], Self::product, ExprKind::Sum)
    }

    fn product(&mut self) -> Checked<Expr<'a>> {
        let operators = &[BinaryOp::Multiply, BinaryOp::Divide, BinaryOp::Remainder];
        self.chain(operators, Self::primary, ExprKind::Product)
    }

    fn chain(
        &mut self,
        operators: &[BinaryOp],
        operand: fn(&mut Self) -> Checked<Expr<'a>>,
        kind: fn(Expr<'a>, Tail<'a>) -> ExprKind<'a>,
    ) -> Checked<Expr<'a>> {
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Token::Binary(op) = self.current.token
            && operators.contains(&op)
        {
            self.advance();
            rest.push((op, operand(self)?));
        }
        let span = first.span.to(self.previous);
        Ok(if rest.is_empty() { first } else { Expr::new(kind(first, rest), span) })
    }

    fn primary(&mut self) -> Checked<Expr<'a>> {
        let start = self.current.span;
        let kind = match self.current.token {
            Token::Number(value) => {
                self.advance();
                ExprKind::Int(value)
            }
            Token::Keyword(word @ ("true" | "false")) => {
                self.advance();
                ExprKind::Bool(word == "true")
            }
            Token::Binary(BinaryOp::Subtract) => {
                self.advance();
                ExprKind::Negative(self.nested(Self::primary)?)
            }
            Token::Symbol("(") => ExprKind::Parentheses(self.bracketed(")")?),
            Token::Name => self.named()?,
            _ => return Err(self.not_an_expression()),
        };
        Ok(Expr::new(kind, start.to(self.previous)))
    }

    fn bracketed(&mut self, closing: &'static str) -> Checked<Expr<'a>> {
        let opening = self.advance();
        let inner = self.nested(Self::expression)?;
        self.close(closing, opening)?;
        Ok(inner)
    }

    fn not_an_expression(&self) -> Reported {
        let error = self.unexpected("an expression", &[]);
        self.log.error(match self.current.token {
            Token::Keyword("any") => {
                error.help("`any` stands alone, as a first value or in `x = any`")
            }
            Token::Keyword("forall" | "exists") => error.help(
                "a property binds all its names at its start, as in \
                 `forall a, b in Client, w in Worker:`",
            ),
            Token::Prefix(_) => error.help("put this operator and its operand in parentheses"),
            Token::Symbol("[") => error.help("a list can only be the first value of an array"),
            _ => error,
        })
    }

    fn named(&mut self) -> Checked<ExprKind<'a>> {
        let name = self.name("a name")?;
        if self.eat(Token::Symbol("@")) {
            Ok(ExprKind::At(name, self.name("a label")?))
        } else if self.is(Token::Symbol("(")) {
            self.call(name)
        } else {
            Ok(ExprKind::Place(self.place(name)?))
        }
    }

    fn call(&mut self, function: Name<'a>) -> Checked<ExprKind<'a>> {
        if function.text != "count" {
            let error = Diagnostic::new(format!("there is no function `{}`", function.text))
                .at(function.span, "")
                .help("the only one is `count(Kind@label)`; an array is indexed as `a[i]`");
            return Err(self.log.error(error));
        }
        let opening = self.advance();
        let kind = self.name("a kind of contributor")?;
        if !self.eat(Token::Symbol("@")) {
            let help = "`count(Kind@label)` counts the contributors at a label, and nothing else";
            return Err(self.log.error(self.unexpected("`@` and a label", &[]).help(help)));
        }
        let label = self.name("a label")?;
        self.close(")", opening)?;
        Ok(ExprKind::Count(kind, label))
    }

    /// The variable or cell whose first name has been taken.
    pub(super) fn place(&mut self, first: Name<'a>) -> Checked<Place<'a>> {
        let (owner, name) = match self.eat(Token::Symbol(".")) {
            true => (Some(first), self.name("a local variable")?),
            false => (None, first),
        };
        let mut indices = Vec::new();
        while self.is(Token::Symbol("[")) {
            indices.push(self.bracketed("]")?);
        }
        if matches!(self.current.token, Token::Symbol("@" | ".")) {
            let error = Diagnostic::new("only the name of a process can stand before `@` or `.`")
                .at(first.span.to(self.previous), "")
                .help("contributors have no numbers; name one with `forall c in Kind:`");
            return Err(self.log.error(error));
        }
        Ok(Place { owner, name, indices, span: first.span.to(self.previous) })
    }
}
