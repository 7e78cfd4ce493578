//! Results to text, HTML and other tools' formats.

pub(crate) mod html;
pub(crate) mod itf;
mod markup;
mod metered;
pub(crate) mod paper;
pub(crate) mod picture;
pub(crate) mod promela;
mod statements;
pub(crate) mod style;
pub(crate) mod text;
pub(crate) mod timeline;
pub(crate) mod words;
