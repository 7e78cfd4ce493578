//! Results to text, JSON, HTML and other tools' formats.

pub(crate) mod style;
pub(crate) mod text;
