//! Text to tokens, on demand, so that a huge file is refused at its first mistake.

use unicode_normalization::char::is_combining_mark;

use super::foreign_syntax;
use super::log::Log;
use crate::model::program::BinaryOp;
use crate::model::{Diagnostic, Span};

/// Some 300,000 lines. Each token costs a few hundred bytes while the model is read.
const MAX_TOKENS: usize = 2_000_000;
const MAX_NAME_LENGTH: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Name,
    Number(i64),
    /// A reserved word that is not an operator.
    Keyword(&'static str),
    /// Punctuation, `=` included.
    Symbol(&'static str),
    Binary(BinaryOp),
    Prefix(Prefix),
    Connective(Connective),
    /// Not part of the language. The parser reports it when it gets there.
    Foreign,
    EndOfFile,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prefix {
    Not,
    Always,
    Eventually,
}

/// The operators that bind least.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Connective {
    Until,
    Unless,
    LeadsTo,
    Implies,
    Iff,
}

pub(super) const DECLARATION_KEYWORDS: [&str; 10] = [
    "const",
    "enum",
    "shared",
    "fair",
    "leader",
    "contributor",
    "invariant",
    "reachable",
    "ltl",
    "deadlock_free",
];
/// These start a declaration too, but are not reserved.
pub(super) const DECLARATION_WORDS: [&str; 7] =
    ["param", "assume", "waitset", "spurious", "def", "proc", "strongly"];
pub(super) const STATEMENT_KEYWORDS: [&str; 13] = [
    "await", "assert", "skip", "break", "continue", "goto", "if", "else", "while", "loop",
    "either", "atomic", "var",
];
const OTHER_KEYWORDS: [&str; 7] = ["bool", "any", "true", "false", "forall", "exists", "in"];
const PUNCTUATION: [&str; 13] = ["..", "(", ")", "[", "]", "{", "}", ",", ";", ":", ".", "@", "="];

/// The token that is spelled `text`, unless that is a name or a number.
fn spelled(text: &str) -> Option<Token> {
    Some(match text {
        "+" => Token::Binary(BinaryOp::Add),
        "-" => Token::Binary(BinaryOp::Subtract),
        "*" => Token::Binary(BinaryOp::Multiply),
        "/" => Token::Binary(BinaryOp::Divide),
        "%" => Token::Binary(BinaryOp::Remainder),
        "&" => Token::Binary(BinaryOp::BitAnd),
        "|" => Token::Binary(BinaryOp::BitOr),
        "^" => Token::Binary(BinaryOp::BitXor),
        "<<" => Token::Binary(BinaryOp::ShiftLeft),
        ">>" => Token::Binary(BinaryOp::ShiftRight),
        "==" => Token::Binary(BinaryOp::Equal),
        "!=" => Token::Binary(BinaryOp::NotEqual),
        "<" => Token::Binary(BinaryOp::Less),
        "<=" => Token::Binary(BinaryOp::LessOrEqual),
        ">" => Token::Binary(BinaryOp::Greater),
        ">=" => Token::Binary(BinaryOp::GreaterOrEqual),
        "and" | "&&" => Token::Binary(BinaryOp::And),
        "or" | "||" => Token::Binary(BinaryOp::Or),
        "not" | "!" => Token::Prefix(Prefix::Not),
        "always" | "[]" | "□" => Token::Prefix(Prefix::Always),
        "eventually" | "<>" | "◇" => Token::Prefix(Prefix::Eventually),
        "until" => Token::Connective(Connective::Until),
        "unless" => Token::Connective(Connective::Unless),
        "leadsto" | "~>" | "↝" => Token::Connective(Connective::LeadsTo),
        "implies" | "->" | "=>" | "→" => Token::Connective(Connective::Implies),
        "iff" | "<->" | "<=>" | "↔" => Token::Connective(Connective::Iff),
        _ => {
            let among = |list: &[&'static str]| list.iter().copied().find(|&entry| entry == text);
            let keywords = [&DECLARATION_KEYWORDS[..], &STATEMENT_KEYWORDS, &OTHER_KEYWORDS];
            let keyword = || keywords.into_iter().find_map(among).map(Token::Keyword);
            return among(&PUNCTUATION).map(Token::Symbol).or_else(keyword);
        }
    })
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Lexeme {
    pub token: Token,
    pub span: Span,
    /// Line ends mean nothing, but they are good places to go on after an error.
    pub starts_line: bool,
}

pub(super) struct Lexer<'a> {
    log: &'a Log<'a>,
    offset: usize,
    tokens: usize,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(log: &'a Log<'a>) -> Self {
        Lexer { log, offset: 0, tokens: 0 }
    }

    /// The next token. The file seems to end where the log says to give up.
    pub(super) fn next(&mut self) -> Lexeme {
        let before = self.offset;
        self.skip_blanks();
        let starts_line = self.log.source().text[before..self.offset].contains('\n');
        let start = self.offset;
        let token = match self.rest().chars().next() {
            Some(_) if self.log.tick(8).is_err() => Token::EndOfFile,
            Some(first) if first == '_' || first.is_alphanumeric() => self.word(),
            Some(first) => self.symbol(first),
            None => Token::EndOfFile,
        };
        let span = Span::new(start..self.offset);
        self.tokens += usize::from(token != Token::EndOfFile);
        if self.tokens > MAX_TOKENS {
            let message = format!("the model has more than {MAX_TOKENS} words and symbols");
            self.log.fatal(Diagnostic::new(message).at(span, "the limit is passed here"));
        }
        Lexeme { token, span, starts_line }
    }

    fn rest(&self) -> &'a str {
        &self.log.source().text[self.offset..]
    }

    fn take(&mut self, bytes: usize) -> Span {
        self.offset += bytes;
        Span::new(self.offset - bytes..self.offset)
    }

    fn skip_blanks(&mut self) {
        while self.log.tick(1).is_ok() {
            self.take(self.rest().len() - self.rest().trim_ascii_start().len());
            let rest = self.rest();
            if rest.starts_with("//") {
                self.take(rest.find('\n').unwrap_or(rest.len()));
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let opening = self.take(2);
                let length = comment.find("*/").map(|at| at + 2);
                if length.is_none() {
                    let error = Diagnostic::new("this comment is never closed");
                    self.log.fatal(error.at(opening, "").help("close it with `*/`"));
                }
                self.take(length.unwrap_or(comment.len()));
            } else {
                return;
            }
        }
    }

    fn word(&mut self) -> Token {
        // Persian and the Indic scripts spell words with the two joiners.
        let continues = |c: char| {
            c.is_alphanumeric()
                || matches!(c, '_' | '\u{200c}' | '\u{200d}')
                || is_combining_mark(c)
        };
        let rest = self.rest();
        let word = &rest[..rest.find(|c| !continues(c)).unwrap_or(rest.len())];
        let span = self.take(word.len());
        if word.starts_with(|first: char| first.is_numeric() && !first.is_alphabetic()) {
            return Token::Number(self.number(word, span));
        }
        if word.chars().nth(MAX_NAME_LENGTH).is_some() {
            let message = format!("a name may have at most {MAX_NAME_LENGTH} characters");
            self.log.error(Diagnostic::new(message).at(span, ""));
            return Token::Foreign;
        }
        spelled(word).unwrap_or(Token::Name)
    }

    fn number(&self, word: &str, span: Span) -> i64 {
        let error = if !word.bytes().all(|byte| byte.is_ascii_digit()) {
            Diagnostic::new(format!("`{}` is neither a number nor a name", self.log.quote(span)))
                .help("a number has the digits 0 to 9 alone, and a name starts with a letter")
        } else if word.len() > 1 && word.starts_with('0') {
            Diagnostic::new("a number may not start with 0")
                .help("C would read it as octal; write it in decimal, without the 0")
        } else if let Ok(value) = word.parse() {
            return value;
        } else {
            Diagnostic::new("this number is too large").help(format!("the limit is {}", i64::MAX))
        };
        self.log.error(error.at(span, ""));
        1
    }

    /// The longest symbol that the text starts with.
    fn symbol(&mut self, first: char) -> Token {
        const LONGEST_SYMBOL: usize = 3;
        let rest = self.rest();
        for text in (1..=LONGEST_SYMBOL).rev().filter_map(|length| rest.get(..length)) {
            if let Some(token) = spelled(text) {
                self.take(text.len());
                return token;
            }
            if let Some((ours, meaning)) = foreign_syntax::respelling(text) {
                let error = Diagnostic::new(format!("{meaning} is written `{ours}`, not `{text}`"));
                self.log.error(error.at(self.take(text.len()), format!("write `{ours}`")));
                return spelled(ours).unwrap_or(Token::Foreign);
            }
            if foreign_syntax::advice(text).is_some() {
                self.take(text.len());
                return Token::Foreign;
            }
        }
        self.take(first.len_utf8());
        Token::Foreign
    }
}
