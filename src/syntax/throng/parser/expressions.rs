//! Expressions and formulas, loosest operators first.

use super::Parser;
use crate::model::program::BinaryOp;
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{
    Binder, Domain, Expr, ExprKind, Name, Path, Quantifier, Selector,
};
use crate::syntax::throng::foreign_syntax;
use crate::syntax::throng::lexer::{Connective, DECLARATION_WORDS, Lexeme, Prefix, Token};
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
        // In a process, a name may end one statement and be followed by the next. Before a
        // parenthesis it may be that of a `def`.
        let precedes_operand = match self.following.token {
            Token::Prefix(_) => true,
            Token::Name if DECLARATION_WORDS.contains(&self.text(self.following.span)) => false,
            Token::Name | Token::Number(_) | Token::Keyword("true" | "false") => self.in_property,
            _ => false,
        };
        let word = self.text(self.current.span);
        if precedes_operand && foreign_syntax::is_next(word) {
            let error =
                Diagnostic::new("there is no `next` operator").help(foreign_syntax::NO_NEXT);
            return Err(self.log.error(error.at(self.current.span, "")));
        }
        Ok(foreign_syntax::temporal_prefix(word).filter(|_| precedes_operand).map(|ours| {
            self.respell(ours);
            // The model is refused anyway; this only lets the rest of the formula be checked.
            Prefix::Not
        }))
    }

    fn comparison(&mut self) -> Checked<Expr<'a>> {
        let left = self.arithmetic()?;
        let Some(op) = self.comparison_operator() else { return Ok(left) };
        let first = self.advance();
        let right = self.prefixed(Self::arithmetic)?;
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

    /// A sum, or a row of one bit operator.
    pub(super) fn arithmetic(&mut self) -> Checked<Expr<'a>> {
        let first = self.sum()?;
        if self.bit_operator().is_some() { self.bits(first) } else { Ok(first) }
    }

    fn bit_operator(&self) -> Option<BinaryOp> {
        use BinaryOp::{BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight};
        match self.current.token {
            Token::Binary(op @ (BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight)) => Some(op),
            _ => None,
        }
    }

    fn bits(&mut self, first: Expr<'a>) -> Checked<Expr<'a>> {
        let (operator, mut rest) = (self.current.span, Tail::new());
        while let Some(op) = self.bit_operator() {
            self.advance();
            rest.push((op, self.sum()?));
        }
        let span = first.span.to(self.previous);
        let is_arithmetic =
            |expr: &Expr| matches!(*expr.kind, ExprKind::Sum(..) | ExprKind::Product(..));
        if is_arithmetic(&first)
            || rest.iter().any(|(op, expr)| *op != rest[0].0 || is_arithmetic(expr))
        {
            let error = Diagnostic::new(format!(
                "`{}` needs parentheses here",
                self.text(operator)
            ))
            .at(span, "languages disagree on how this groups")
            .help(
                "beside arithmetic or another bit operator, write `(a & b) + c` or `a & (b + c)`",
            );
            self.log.error(error);
        }
        Ok(Expr::new(ExprKind::Product(first, rest), span))
    }

    fn sum(&mut self) -> Checked<Expr<'a>> {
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
            Token::Keyword("forall" | "exists") => self.nested(Self::quantifier)?,
            Token::Keyword("if") => self.nested(Self::select)?,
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
            Token::Prefix(_) => error.help("put this operator and its operand in parentheses"),
            Token::Symbol("[") => error.help("a list can only be the first value of an array"),
            _ => error,
        })
    }

    fn named(&mut self) -> Checked<ExprKind<'a>> {
        let root = self.name("a name")?;
        if !self.eat(Token::Symbol("(")) {
            return Ok(ExprKind::Path(self.path(root, None)?));
        }
        let binds = self.following.token == Token::Keyword("in")
            || (self.is_word("other") && self.following.token == Token::Name);
        if root.text == "count" && binds {
            return self.nested(Self::count);
        }
        let arguments = self.arguments()?;
        Ok(ExprKind::Path(self.path(root, Some(arguments))?))
    }

    /// What follows the opening parenthesis of a call.
    pub(super) fn arguments(&mut self) -> Checked<Vec<Expr<'a>>> {
        self.nested(|parser| parser.parenthesised(Self::expression))
    }

    /// The path whose name and arguments have been taken.
    pub(super) fn path(
        &mut self,
        root: Name<'a>,
        arguments: Option<Vec<Expr<'a>>>,
    ) -> Checked<Path<'a>> {
        let mut selectors = Vec::new();
        loop {
            selectors.push(if self.is(Token::Symbol("[")) {
                Selector::Index(self.bracketed("]")?)
            } else if self.eat(Token::Symbol(".")) {
                Selector::Local(self.name("a local variable")?)
            } else if self.eat(Token::Symbol("@")) {
                Selector::Label(self.name("a label")?)
            } else {
                return Ok(Path { root, arguments, selectors, span: root.span.to(self.previous) });
            });
        }
    }

    fn count(&mut self) -> Checked<ExprKind<'a>> {
        let (opening, binder) = (self.previous, self.binder()?);
        let count = self.quantified(Quantifier::Count, binder)?;
        self.close(")", opening)?;
        Ok(count)
    }

    fn quantifier(&mut self) -> Checked<ExprKind<'a>> {
        let is_forall = self.is(Token::Keyword("forall"));
        self.advance();
        let binder = self.binder()?;
        self.quantified(if is_forall { Quantifier::Forall } else { Quantifier::Exists }, binder)
    }

    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        binder: Binder<'a>,
    ) -> Checked<ExprKind<'a>> {
        if !self.eat(Token::Symbol(":")) {
            let help = "a colon comes before the condition, as in `count(p in Kind: p.ready)`";
            return Err(self.log.error(self.unexpected("`:`", &[]).help(help)));
        }
        Ok(ExprKind::Quantified(quantifier, Box::new(binder), self.expression()?))
    }

    pub(super) fn binder(&mut self) -> Checked<Binder<'a>> {
        let other = self.eat_word_before("other", Token::Name);
        let name = self.name("a name to bind")?;
        if self.is(Token::Symbol(",")) {
            let help = "only the start of a property binds several names, as in \
                `invariant apart: forall a, b in Kind: ...`";
            return Err(self.log.error(self.unexpected("`in`", &[]).help(help)));
        }
        Ok(Binder { other, name, domain: self.domain()? })
    }

    /// `in`, and a kind or a range.
    pub(super) fn domain(&mut self) -> Checked<Domain<'a>> {
        if !self.eat(Token::Keyword("in")) {
            return Err(self.expected("`in` and a kind of contributor or a range"));
        }
        let first = self.arithmetic()?;
        if self.eat(Token::Symbol("..")) {
            return Ok(Domain::Range(first, self.arithmetic()?));
        }
        match &*first.kind {
            ExprKind::Path(path) if let Some(kind) = path.name() => Ok(Domain::Kind(kind)),
            _ => {
                let error = Diagnostic::new("expected a kind of contributor or a range")
                    .at(first.span, "")
                    .help("write `p in Kind` and test `p@label` in the condition, or `i in 0..3`");
                Err(self.log.error(error))
            }
        }
    }

    fn select(&mut self) -> Checked<ExprKind<'a>> {
        let mut arms = Vec::new();
        while self.eat(Token::Keyword("if")) {
            arms.push((self.expression()?, self.braced()?));
            if !self.eat(Token::Keyword("else")) {
                let help = "as an expression, `if` needs a value for both cases";
                return Err(self.log.error(self.unexpected("`else`", &[]).help(help)));
            }
        }
        Ok(ExprKind::Select(arms, self.braced()?))
    }

    fn braced(&mut self) -> Checked<Expr<'a>> {
        if self.is(Token::Symbol("{")) { self.bracketed("}") } else { Err(self.expected("`{`")) }
    }
}
