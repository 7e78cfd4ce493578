//! The engines for `.lcs`, against brute force and against known answers.

#[path = "../common/mod.rs"]
mod common;
mod oracle;
mod paper;
mod system;
mod verdicts;
