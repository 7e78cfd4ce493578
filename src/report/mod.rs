//! Results to text, JSON, HTML and other tools' formats.
