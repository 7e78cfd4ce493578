//! Bytes to text, however an editor saved them.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::ReadError;
use crate::budget::Meter;
use crate::model::{Diagnostic, Source};

/// The largest model file.
pub(crate) const MAX_BYTES: usize = 64 << 20;

/// Gives text in normal form C, with `\n` for every line end and a plain space for every other.
pub(crate) fn decode(name: &str, bytes: &[u8], meter: &Meter) -> Result<Source, ReadError> {
    if bytes.len() > MAX_BYTES {
        return Err(too_large(name, MAX_BYTES).into());
    }
    meter.reserve(2 * bytes.len())?;
    let raw = to_unicode(bytes);
    if raw.contains('\0') {
        return Err(Diagnostic::new(format!("{name} is not text: it holds zero bytes"))
            .help("save it as UTF-8, or as UTF-16 with a byte-order mark")
            .into());
    }
    // Old Windows tools end a file with Ctrl-Z.
    let raw = raw.trim_end_matches('\u{1a}');
    if raw.is_ascii() && !raw.contains(['\r', '\u{b}', '\u{c}']) {
        return Ok(Source::new(name, raw));
    }
    let mut text = String::with_capacity(raw.len());
    let mut characters = raw.chars().peekable();
    while let Some(character) = characters.next() {
        meter.tick(1)?;
        match character {
            '\r' => {
                characters.next_if_eq(&'\n');
                text.push('\n');
            }
            '\u{85}' | '\u{2028}' | '\u{2029}' => text.push('\n'),
            '\u{feff}' | '\u{200b}' | '\u{2060}' => {}
            '\n' | '\t' => text.push(character),
            space if space.is_whitespace() => text.push(' '),
            other => text.push(other),
        }
    }
    if !is_nfc(&text) {
        let composed = text.nfc().map(|character| meter.tick(1).map(|()| character));
        text = composed.collect::<Result<_, _>>()?;
    }
    Ok(Source::new(name, text))
}

/// Goes by the byte-order mark; without one, bytes that are not UTF-8 are Windows-1252.
pub(crate) fn to_unicode(bytes: &[u8]) -> Cow<'_, str> {
    let bytes = match Encoding::for_bom(bytes) {
        Some((encoding, mark)) if encoding == encoding_rs::UTF_8 => &bytes[mark..],
        Some((encoding, mark)) => return encoding.decode_without_bom_handling(&bytes[mark..]).0,
        None => bytes,
    };
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    // Line by line, so that one pasted line does not garble the names in the others.
    let lines = bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
    let decode_line = |line| {
        str::from_utf8(line)
            .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Cow::Borrowed)
    };
    lines.map(decode_line).collect::<String>().into()
}

pub(crate) fn too_large(name: &str, limit: usize) -> Diagnostic {
    Diagnostic::new(format!("{name} is larger than the limit of {} MiB", limit >> 20))
}
