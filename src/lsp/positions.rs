//! Between the offsets of a [`Source`] and an editor's lines and UTF-16 columns.
//!
//! Readers see decoded text, in which accents are composed, invisible spaces are gone and every line
//! end is `\n`. The editor counts in the text as it was typed.

use lsp_types::{Position, Range};
use unicode_normalization::char::canonical_combining_class;
use unicode_normalization::{IsNormalized, is_nfc_quick};

use crate::budget::Meter;
use crate::model::{Source, Span};
use crate::syntax::decode::decode;

/// The text as the editor has it.
pub(super) struct Typed {
    pub text: String,
    line_starts: Vec<usize>,
    /// The end of each character beyond ASCII, and by how much bytes outnumber UTF-16 units there.
    surplus: Vec<(usize, usize)>,
}

impl Typed {
    pub(super) fn new(text: String) -> Typed {
        let (mut line_starts, mut surplus, mut total) = (vec![0], Vec::new(), 0);
        for (at, character) in text.char_indices() {
            if character == '\n' || (character == '\r' && !text[at..].starts_with("\r\n")) {
                line_starts.push(at + 1);
            } else if !character.is_ascii() {
                total += character.len_utf8() - character.len_utf16();
                surplus.push((at + character.len_utf8(), total));
            }
        }
        Typed { text, line_starts, surplus }
    }

    fn units_before(&self, offset: usize) -> usize {
        let passed = self.surplus.partition_point(|&(end, _)| end <= offset);
        offset - self.surplus[..passed].last().map_or(0, |&(_, total)| total)
    }

    fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        let column = self.units_before(offset) - self.units_before(self.line_starts[line]);
        Position::new(line as u32, column as u32)
    }

    /// A position past the end of its line, or of the text, stands for that end.
    pub(super) fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.line_starts.get(position.line as usize) else {
            return self.text.len();
        };
        let mut units = 0;
        let is_there = |character: char| {
            units += character.len_utf16();
            units > position.character as usize || matches!(character, '\r' | '\n')
        };
        self.text[start..].find(is_there).map_or(self.text.len(), |at| start + at)
    }
}

pub(super) struct Positions {
    typed: Typed,
    /// Offsets in the decoded and in the typed text, from which on the two advance together.
    anchors: Vec<(usize, usize)>,
    decoded_length: usize,
}

impl Positions {
    pub(super) fn new(typed: &str, decoded: &Source, meter: &Meter) -> Positions {
        let mut anchors = vec![(0, 0)];
        let (mut start, mut decoded_start) = (0, 0);
        let ends =
            typed.char_indices().filter(|&(at, character)| begins_anew(typed, at, character));
        let ends = ends.map(|(at, _)| at).chain([typed.len()]);
        let differs = typed != decoded.text;
        for end in ends.take_while(|_| differs) {
            let piece = &typed[std::mem::replace(&mut start, end)..end];
            let Some(rest) = decoded.text.get(decoded_start..) else { break };
            if rest.starts_with(piece) {
                decoded_start += piece.len();
            } else if let Ok(piece) = decode("", piece.as_bytes(), meter) {
                decoded_start += piece.text.len();
                anchors.push((decoded_start, end));
            }
        }
        Positions { typed: Typed::new(typed.into()), anchors, decoded_length: decoded.text.len() }
    }

    pub(super) fn position(&self, offset: u32) -> Position {
        let offset = offset as usize;
        let next = self.anchors.partition_point(|&(decoded, _)| decoded <= offset);
        let (decoded, typed) = self.anchors[next - 1];
        self.typed.position(typed + (offset - decoded))
    }

    pub(super) fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end.max(span.start)))
    }

    /// It may lie within a character of the decoded text.
    pub(super) fn offset(&self, position: Position) -> u32 {
        let offset = self.typed.offset(position);
        let next = self.anchors.partition_point(|&(_, typed)| typed <= offset);
        let (decoded, typed) = self.anchors[next - 1];
        let limit = self.anchors.get(next).map_or(self.decoded_length, |&(decoded, _)| decoded);
        (decoded + (offset - typed)).min(limit) as u32
    }
}

/// Whether decoding cannot join `character` to the text before it.
fn begins_anew(text: &str, at: usize, character: char) -> bool {
    match character {
        '\n' => !text[..at].ends_with('\r'),
        _ if character.is_ascii() => true,
        // These vanish, and so let an accent behind them reach the letter before.
        '\u{feff}' | '\u{200b}' | '\u{2060}' => false,
        _ => {
            canonical_combining_class(character) == 0
                && is_nfc_quick(std::iter::once(character)) != IsNormalized::Maybe
        }
    }
}
