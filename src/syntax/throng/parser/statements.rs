//! The body of a process or a procedure.

use super::Parser;
use crate::model::program::BinaryOp;
use crate::model::{Diagnostic, Span};
use crate::syntax::diagnostics::suggest;
use crate::syntax::throng::ast::{
    Block, Branch, Expr, Guarded, Path, Selection, Statement, StatementKind, Variable,
};
use crate::syntax::throng::foreign_syntax;
use crate::syntax::throng::lexer::{STATEMENT_KEYWORDS, Token};
use crate::syntax::throng::log::{Checked, Reported};

impl<'a> Parser<'a> {
    pub(super) fn body(&mut self) -> Checked<(Vec<Variable<'a>>, Block<'a>)> {
        self.has_statements = false;
        let block = self.block();
        Ok((std::mem::take(&mut self.locals), block?))
    }

    fn block(&mut self) -> Checked<Block<'a>> {
        self.expect("{")?;
        let (opening, level) = (self.previous, self.open_braces);
        let mut statements = Vec::new();
        while !matches!(self.current.token, Token::Symbol("}") | Token::EndOfFile)
            && !self.is_at_declaration()
        {
            let start = self.current.span;
            let parsed = match self.is(Token::Keyword("var")) {
                true => self.local(),
                false => self.nested(Self::statement).map(|statement| statements.push(statement)),
            };
            if parsed.is_err() {
                self.skip_statement(start, level);
            }
            self.eat(Token::Symbol(";"));
        }
        if self.keeps_open_blocks && !self.is(Token::Symbol("}")) {
            return Ok(Block {
                statements,
                span: Span { end: self.current.span.start, ..opening },
            });
        }
        self.close("}", opening)?;
        Ok(Block { statements, span: opening.to(self.previous) })
    }

    /// Skips to the next line of the block that has `level` braces open.
    fn skip_statement(&mut self, start: Span, level: usize) {
        self.skip_from(start, |parser| {
            let resumes = match parser.current.token {
                Token::Symbol("}") => true,
                Token::Name => parser.current.starts_line && !parser.is_at_closing_word(),
                Token::Keyword(word) => parser.current.starts_line && word != "else",
                _ => false,
            };
            parser.is_at_declaration() || (resumes && parser.open_braces <= level)
        });
    }

    /// Promela's `od` and `fi` belong to a construct that has been reported.
    fn is_at_closing_word(&self) -> bool {
        matches!(self.text(self.current.span), "od" | "fi")
    }

    fn local(&mut self) -> Checked<()> {
        if self.has_statements {
            let error = Diagnostic::new("`var` must stand at the top of its process or procedure")
                .at(self.current.span, "move this before the first statement");
            self.log.error(error);
        }
        let variable = self.variable()?;
        self.locals.push(variable);
        Ok(())
    }

    fn statement(&mut self) -> Checked<Statement<'a>> {
        let start = self.current.span;
        let had_statements = std::mem::replace(&mut self.has_statements, true);
        let kind = match (self.current.token, self.following.token) {
            (Token::Name, Token::Symbol(":")) => self.labelled(),
            (Token::Name, Token::Name) if self.is_word("for") || self.is_word("with") => {
                self.selection()
            }
            (Token::Keyword("if"), _) => self.conditional(),
            (Token::Keyword("while" | "loop" | "atomic") | Token::Symbol("{"), _) => {
                self.compound()
            }
            (Token::Keyword("either"), _) => self.either(),
            // What fails here may be a declaration in the style of C.
            _ => self.step().inspect_err(|_| self.has_statements = had_statements),
        }?;
        Ok(Statement { kind, span: start.to(self.previous) })
    }

    fn labelled(&mut self) -> Checked<Box<StatementKind<'a>>> {
        let name = self.name("a label")?;
        self.advance();
        Ok(Box::new(StatementKind::Labelled(name, self.nested(Self::statement)?)))
    }

    fn step(&mut self) -> Checked<Box<StatementKind<'a>>> {
        let kind = if self.is(Token::Name) {
            self.named_statement()?
        } else if self.eat(Token::Keyword("await")) {
            StatementKind::Await(self.expression()?)
        } else if self.eat(Token::Keyword("assert")) {
            StatementKind::Assert(self.expression()?)
        } else if self.eat(Token::Keyword("skip")) {
            StatementKind::Skip
        } else if self.eat(Token::Keyword("break")) {
            StatementKind::Break
        } else if self.eat(Token::Keyword("continue")) {
            StatementKind::Continue
        } else if self.eat(Token::Keyword("goto")) {
            StatementKind::Goto(self.name("a label")?)
        } else {
            return Err(self.not_a_statement());
        };
        Ok(Box::new(kind))
    }

    fn not_a_statement(&self) -> Reported {
        let error = self.unexpected("a statement", &[]);
        self.log.error(match self.current.token {
            Token::Symbol("}") => error.help("a label needs a statement after it, such as `skip`"),
            Token::Symbol("(") | Token::Prefix(_) => {
                error.help("to wait for a condition, write `await CONDITION`")
            }
            Token::Binary(BinaryOp::Or) => error.help("the first branch starts with `either`"),
            _ => error,
        })
    }

    /// An assignment, a call or `return`.
    fn named_statement(&mut self) -> Checked<StatementKind<'a>> {
        let word = self.text(self.current.span);
        let goes_on = matches!(self.following.token, Token::Symbol("=" | "[" | "." | "("));
        if !goes_on && word == "return" {
            self.advance();
            return self.refuse_result().map(|()| StatementKind::Return);
        }
        if !goes_on && foreign_syntax::advice(word).is_some() {
            return Err(self.expected("a statement"));
        }
        let name = self.name("a variable")?;
        let arguments = self.eat(Token::Symbol("(")).then(|| self.call(word)).transpose()?;
        let place = match (arguments, self.current.token) {
            (arguments, Token::Symbol("=" | "[" | ".")) | (arguments @ None, _) => {
                self.path(name, arguments)?
            }
            (Some(arguments), _) => return Ok(StatementKind::Call(name, arguments)),
        };
        if !self.eat(Token::Symbol("=")) {
            return Err(self.not_an_assignment(&place));
        }
        let value = if self.eat(Token::Keyword("any")) { None } else { Some(self.expression()?) };
        Ok(StatementKind::Assign(place, value))
    }

    /// Fails if a value follows the `return` that has been taken.
    fn refuse_result(&self) -> Checked<()> {
        let is_value = match (self.current.token, self.following.token) {
            (Token::Name, Token::Symbol("}" | ";") | Token::Binary(_)) => !self.is_word("return"),
            (Token::Number(_) | Token::Keyword("true" | "false") | Token::Prefix(_), _) => true,
            (Token::Binary(BinaryOp::Subtract), _) => true,
            _ => false,
        };
        if !is_value {
            return Ok(());
        }
        let error = Diagnostic::new("`return` takes no value").at(self.current.span, "");
        Err(self.log.error(error.help(foreign_syntax::NO_RESULT)))
    }

    fn call(&mut self, name: &str) -> Checked<Vec<Expr<'a>>> {
        if name == "for" && self.following.token == Token::Symbol("=") {
            let error = Diagnostic::new("this is the `for` of C").at(self.previous, "");
            return Err(self.log.error(error.help("write `for i in 0..3 { ... }`")));
        }
        self.arguments()
    }

    fn not_an_assignment(&self, place: &Path) -> Reported {
        let target = self.log.quote(place.span);
        let error = self.unexpected(&format!("`=` after `{target}`"), &[]);
        let minus = Token::Binary(BinaryOp::Subtract);
        self.log.error(match self.current.token {
            Token::Foreign => error,
            token if token == minus && self.following.token == minus => {
                error.help(format!("write the assignment out: `{target} = {target} - 1`"))
            }
            Token::Binary(_) | Token::Connective(_) | Token::Symbol(";") => {
                error.help("to wait for a condition, write `await CONDITION`; to assign, `=`")
            }
            Token::Symbol("{") if target == "maybe" => Diagnostic::new("`maybe` marks a branch")
                .at(place.span, "no `either` or `or` stands before this")
                .help("for steps that may be left out: `either { skip } or maybe { ... }`"),
            _ => {
                let error = Diagnostic::new(format!("expected a statement, found `{target}`"))
                    .at(place.span, "neither a keyword, nor followed by `=` or `:`");
                suggest(error, &target, STATEMENT_KEYWORDS)
            }
        })
    }

    /// The keyword `if` or `while`, a condition and a block.
    fn guarded(&mut self) -> Checked<Guarded<'a>> {
        let keyword = self.advance();
        let condition = self.expression()?;
        let span = keyword.to(self.previous);
        if self.is(Token::Symbol(";")) {
            let help =
                "to wait while `b` is true, write `await not b`; to spin, `while b { skip }`";
            return Err(self.log.error(self.unexpected("`{`", &[]).help(help)));
        }
        Ok(Guarded { condition, span, body: self.block()? })
    }

    fn conditional(&mut self) -> Checked<Box<StatementKind<'a>>> {
        let mut arms = vec![self.guarded()?];
        let mut otherwise = None;
        while otherwise.is_none() && self.eat(Token::Keyword("else")) {
            if self.is(Token::Keyword("if")) {
                arms.push(self.guarded()?);
            } else {
                otherwise = Some(self.block()?);
            }
        }
        Ok(Box::new(StatementKind::If(arms, otherwise)))
    }

    fn compound(&mut self) -> Checked<Box<StatementKind<'a>>> {
        Ok(Box::new(if self.is(Token::Keyword("while")) {
            StatementKind::While(self.guarded()?)
        } else if self.eat(Token::Keyword("loop")) {
            StatementKind::Loop(self.block()?)
        } else if self.eat(Token::Keyword("atomic")) {
            StatementKind::Atomic(self.block()?)
        } else {
            StatementKind::Block(self.block()?)
        }))
    }

    fn either(&mut self) -> Checked<Box<StatementKind<'a>>> {
        let keyword = self.current.span;
        let mut branches = Vec::new();
        // `||` is the operator alone, and does not part branches.
        while branches.is_empty() || self.text(self.current.span) == "or" {
            self.advance();
            let maybe = self.eat_word_before("maybe", Token::Symbol("{"));
            branches.push(Branch { maybe, body: self.block()? });
        }
        if branches.len() == 1 {
            let error = Diagnostic::new("this `either` has only one branch").at(keyword, "");
            self.log.error(error.help("add `or { ... }`; `or { skip }` does nothing instead"));
        }
        Ok(Box::new(StatementKind::Either(branches)))
    }

    /// A `for` or a `with`.
    fn selection(&mut self) -> Checked<Box<StatementKind<'a>>> {
        let (is_for, keyword) = (self.is_word("for"), self.advance());
        let binder = self.binder()?;
        let mut condition = None;
        if self.is_word("where") {
            self.advance();
            condition = Some(self.expression()?);
        }
        let selection = Selection { binder, condition, span: keyword.to(self.previous) };
        let body = self.block()?;
        if is_for {
            return Ok(Box::new(StatementKind::For(selection, body)));
        }
        let otherwise = self.eat(Token::Keyword("else")).then(|| self.block()).transpose()?;
        Ok(Box::new(StatementKind::With(selection, body, otherwise)))
    }
}
