//! The body of a process, with the rules on what may stand where.

use super::Parser;
use crate::model::program::BinaryOp;
use crate::model::{Diagnostic, Span};
use crate::syntax::diagnostics::suggest;
use crate::syntax::throng::ast::{
    Block, Guarded, Name, Place, Positions, Statement, StatementKind, Variable,
};
use crate::syntax::throng::habits;
use crate::syntax::throng::lexer::{STATEMENT_KEYWORDS, Token};
use crate::syntax::throng::log::{Checked, Reported};

type Labels<'a> = Vec<(Name<'a>, Positions)>;

/// What is known so far of the process being parsed.
#[derive(Default)]
pub(super) struct Body<'a> {
    locals: Vec<Variable<'a>>,
    has_statements: bool,
    next_position: usize,
    labels: Labels<'a>,
    /// The keyword of the `atomic` that is open.
    atomic: Option<Span>,
}

impl<'a> Parser<'a> {
    pub(super) fn process_body(&mut self) -> Checked<(Vec<Variable<'a>>, Block<'a>, Labels<'a>)> {
        let block = self.block();
        let Body { locals, labels, .. } = std::mem::take(&mut self.body);
        Ok((locals, block?, labels))
    }

    fn block(&mut self) -> Checked<Block<'a>> {
        self.expect("{")?;
        let (opening, level, first) = (self.previous, self.open_braces, self.body.next_position);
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
        self.close("}", opening)?;
        Ok(Block { statements, positions: first..self.body.next_position })
    }

    /// Skips to the next line of the block that has `level` braces open.
    fn skip_statement(&mut self, start: Span, level: usize) {
        // What is skipped counts as a step, so that its block does not seem empty.
        self.take_position();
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
        if self.body.has_statements {
            let error = Diagnostic::new("`var` must stand at the top of its process")
                .at(self.current.span, "move this before the first statement");
            self.log.error(error);
        }
        let variable = self.variable()?;
        self.body.locals.push(variable);
        Ok(())
    }

    fn take_position(&mut self) -> usize {
        self.body.next_position += 1;
        self.body.next_position - 1
    }

    fn statement(&mut self) -> Checked<Statement<'a>> {
        if self.is(Token::Name) && self.following.token == Token::Symbol(":") {
            return self.labelled();
        }
        let (start, first) = (self.current.span, self.body.next_position);
        let had_statements = std::mem::replace(&mut self.body.has_statements, true);
        let kind = match self.current.token {
            Token::Keyword("if") => self.conditional(),
            Token::Keyword("while" | "loop") => self.repetition(),
            Token::Keyword("either") => self.either(),
            Token::Keyword("atomic") => self.atomic(),
            Token::Symbol("{") => self.block().map(|block| Box::new(StatementKind::Block(block))),
            // What fails here may be a declaration in the style of C.
            _ => self.step().inspect_err(|_| self.body.has_statements = had_statements),
        }?;
        let positions = first..self.body.next_position;
        Ok(Statement { kind, positions, span: start.to(self.previous) })
    }

    fn labelled(&mut self) -> Checked<Statement<'a>> {
        let name = self.name("a label")?;
        self.advance();
        self.refuse_in_atomic("a label", name.span);
        let index = self.body.labels.len();
        self.body.labels.push((name, 0..0));
        let statement = self.nested(Self::statement)?;
        self.require_step("labelled block", &statement.positions, statement.span);
        self.body.labels[index].1 = statement.positions.clone();
        Ok(statement)
    }

    fn step(&mut self) -> Checked<Box<StatementKind<'a>>> {
        let kind = if self.is(Token::Name) {
            self.assignment()?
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
        self.take_position();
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

    fn assignment(&mut self) -> Checked<StatementKind<'a>> {
        let word = self.text(self.current.span);
        let goes_on = matches!(self.following.token, Token::Symbol("=" | "[" | "."));
        if !goes_on && habits::advice(word).is_some() {
            return Err(self.expected("a statement"));
        }
        let name = self.name("a variable")?;
        let place = self.place(name)?;
        if !self.eat(Token::Symbol("=")) {
            return Err(self.not_an_assignment(&place));
        }
        let value = if self.eat(Token::Keyword("any")) { None } else { Some(self.expression()?) };
        Ok(StatementKind::Assign(place, value))
    }

    fn not_an_assignment(&self, place: &Place) -> Reported {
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
        let (span, position) = (keyword.to(self.previous), self.take_position());
        Ok(Guarded { condition, position, span, body: self.block()? })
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

    fn repetition(&mut self) -> Checked<Box<StatementKind<'a>>> {
        self.refuse_in_atomic("a loop", self.current.span);
        if self.is(Token::Keyword("while")) {
            return Ok(Box::new(StatementKind::While(self.guarded()?)));
        }
        let keyword = self.advance();
        let body = self.block()?;
        self.require_step("loop", &body.positions, keyword.to(self.previous));
        Ok(Box::new(StatementKind::Loop(body)))
    }

    fn either(&mut self) -> Checked<Box<StatementKind<'a>>> {
        let keyword = self.advance();
        self.take_position();
        let mut branches = Vec::new();
        // `||` is the operator alone, and does not part branches.
        while branches.is_empty() || self.text(self.current.span) == "or" {
            if !branches.is_empty() {
                self.advance();
            }
            let opening = self.current.span;
            let branch = self.block()?;
            self.require_step("branch", &branch.positions, opening.to(self.previous));
            branches.push(branch);
        }
        if branches.len() == 1 {
            let error = Diagnostic::new("this `either` has only one branch").at(keyword, "");
            self.log.error(error.help("add `or { ... }`; `or { skip }` does nothing instead"));
        }
        Ok(Box::new(StatementKind::Either(branches)))
    }

    fn atomic(&mut self) -> Checked<Box<StatementKind<'a>>> {
        let (keyword, position) = (self.advance(), self.take_position());
        let outer = self.body.atomic.replace(keyword);
        let body = self.block();
        self.body.atomic = outer;
        self.body.next_position = position + 1;
        Ok(Box::new(StatementKind::Atomic(body?)))
    }

    fn refuse_in_atomic(&mut self, what: &str, span: Span) {
        if let Some(atomic) = self.body.atomic {
            let error = Diagnostic::new(format!("`atomic` cannot hold {what}"))
                .at(span, "")
                .at(atomic, "this whole block is one step")
                .help("move it outside; `break`, `continue` and `goto` may leave an `atomic`");
            self.log.error(error);
            // Positions inside `atomic` mean nothing, so no program can be built from this.
            self.skipped = true;
        }
    }

    fn require_step(&mut self, what: &str, positions: &Positions, span: Span) {
        if positions.is_empty() {
            let error = Diagnostic::new(format!("this {what} has no step in it")).at(span, "");
            self.log.error(error.help("write `skip` for a step that does nothing"));
            self.skipped = true;
        }
    }
}
