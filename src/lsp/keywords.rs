//! The words of the language, for hover and completion.

/// Where completion offers a word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Declaration,
    Statement,
    Expression,
    Formula,
    Type,
}

pub(super) struct Keyword {
    pub word: &'static str,
    pub place: Place,
    /// How it is written.
    pub form: &'static str,
    /// In Markdown.
    pub meaning: &'static str,
}

/// A word and a form on each line, with the meaning indented below, under headings that are places.
const TABLE: &str = include_str!("keywords.txt");

pub(super) fn all() -> impl Iterator<Item = Keyword> {
    let (mut lines, mut place) = (TABLE.lines().filter(|line| !line.is_empty()), Place::Type);
    std::iter::from_fn(move || {
        loop {
            place = match lines.next()? {
                "# declarations" => Place::Declaration,
                "# statements" => Place::Statement,
                "# expressions" => Place::Expression,
                "# formulas" => Place::Formula,
                "# types" => Place::Type,
                line => {
                    let (word, form) = line.split_once(": ")?;
                    return Some(Keyword { word, place, form, meaning: lines.next()?.trim() });
                }
            };
        }
    })
}

pub(super) fn find(text: &str) -> Option<Keyword> {
    let word = match text {
        "!" => "not",
        "&&" => "and",
        "||" => "or",
        "[]" | "□" => "always",
        "<>" | "◇" => "eventually",
        "->" | "=>" | "→" => "implies",
        "<->" | "<=>" | "↔" => "iff",
        "~>" | "↝" => "leadsto",
        word => word,
    };
    all().find(|keyword| keyword.word == word)
}
