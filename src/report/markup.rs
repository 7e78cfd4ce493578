//! The user's text inside HTML and SVG.

use crate::model::printable;

/// Safe as the content of an element, and between double quotes.
pub(super) fn escape(text: &str) -> String {
    // XML has no way to write these two.
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
