//! Reads formulas in DIMACS CNF.

use super::MAX_SIZE;
use crate::model::{Diagnostic, Source, Span};

/// Distinct literals: the number of a variable, negative where it is negated.
pub(crate) type Clause = Vec<i32>;

#[derive(Clone, Copy)]
struct Word<'a> {
    text: &'a str,
    span: Span,
}

/// The line `p cnf VARIABLES CLAUSES`.
struct Header {
    variables: usize,
    clauses: usize,
    span: Span,
}

pub(crate) fn read(source: &Source) -> Result<Vec<Clause>, Diagnostic> {
    let mut header = None;
    let mut clauses = Vec::new();
    let mut clause = Clause::new();
    for line in source.text.lines() {
        let words = words(source, line);
        match (words.first().and_then(|word| word.text.chars().next()), &header) {
            (None | Some('c'), _) => {}
            // SATLIB ends its formulas with this line and a stray 0.
            (Some('%'), _) => break,
            (_, None) => header = Some(read_header(&words)?),
            (_, Some(header)) => {
                for word in words {
                    match literal(word, header)? {
                        0 => clauses.push(std::mem::take(&mut clause)),
                        literal => clause.push(literal),
                    }
                }
            }
        }
    }
    // The last clause needs no closing 0.
    clauses.extend((!clause.is_empty()).then_some(clause));
    let header = header.ok_or_else(|| no_header(Span::default()))?;
    if clauses.len() != header.clauses {
        let (declared, found) = (header.clauses, clauses.len());
        return Err(Diagnostic::new(format!("expected {declared} clauses, found {found}"))
            .at(header.span, "the number is declared here")
            .help("each clause ends with 0; is the file complete?"));
    }
    for clause in &mut clauses {
        clause.sort_unstable();
        clause.dedup();
    }
    Ok(clauses)
}

/// `line` is a part of the text of `source`.
fn words<'a>(source: &Source, line: &'a str) -> Vec<Word<'a>> {
    let word = |text: &'a str| {
        let start = text.as_ptr().addr() - source.text.as_ptr().addr();
        Word { text, span: Span::new(start..start + text.len()) }
    };
    line.split_ascii_whitespace().map(word).collect()
}

fn read_header(words: &[Word]) -> Result<Header, Diagnostic> {
    let span = words[0].span.to(words[words.len() - 1].span);
    let [Word { text: "p", .. }, Word { text: "cnf", .. }, variables, clauses] = words else {
        return Err(no_header(span));
    };
    let number = |word: &Word| word.text.parse().map_err(|_| unexpected(*word, "a count"));
    Ok(Header { variables: number(variables)?, clauses: number(clauses)?, span })
}

fn no_header(span: Span) -> Diagnostic {
    Diagnostic::new("the formula has no header").at(span, "expected `p cnf VARIABLES CLAUSES`")
}

fn literal(word: Word, header: &Header) -> Result<i32, Diagnostic> {
    let literal: i32 = word.text.parse().map_err(|_| unexpected(word, "a literal or 0"))?;
    let variable = literal.unsigned_abs() as usize;
    if variable > header.variables {
        Err(Diagnostic::new(format!("there is no variable {variable}"))
            .at(word.span, format!("expected at most {}", header.variables))
            .at(header.span, "the variables are declared here"))
    } else if variable > MAX_SIZE {
        Err(Diagnostic::new(format!("a formula can have at most {MAX_SIZE} variables"))
            .at(word.span, "past the limit"))
    } else {
        Ok(literal)
    }
}

fn unexpected(word: Word, expected: &str) -> Diagnostic {
    Diagnostic::new(format!("expected {expected}, found `{}`", word.text))
        .at(word.span, format!("expected {expected}"))
}
