//! Messages on standard input and output.
//!
//! The reader of `lsp-server` ends at the first bad message, and allocates whatever length a header
//! claims. This one replies with an error and goes on.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::Sender;

use lsp_server::{ErrorCode, Message};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Event;
use crate::syntax::decode::MAX_BYTES;

const LONGEST_HEADER: u64 = 1 << 16;
/// The largest model, with room for escapes.
const LONGEST_MESSAGE: u64 = 4 * MAX_BYTES as u64;

pub(super) fn read_all(input: &mut impl BufRead, events: &Sender<Event>) {
    while let Ok(event) = read(input) {
        if events.send(event).is_err() {
            return;
        }
    }
    let _ = events.send(Event::InputClosed);
}

fn read(input: &mut impl BufRead) -> io::Result<Event> {
    let length = read_headers(input)?;
    if length > LONGEST_MESSAGE {
        // Its bytes pass as lines that are no header.
        return Ok(malformed(&Value::Null, ErrorCode::InvalidRequest, "the message is too long"));
    }
    let mut bytes = Vec::new();
    if (input.take(length).read_to_end(&mut bytes)? as u64) < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let text = String::from_utf8_lossy(&bytes);
    let parsed = serde_json::from_str(&text);
    let value: Value = match parsed.or_else(|_| serde_json::from_str(&mend_surrogates(&text))) {
        Ok(value) => value,
        Err(error) => {
            return Ok(malformed(&Value::Null, ErrorCode::ParseError, &error.to_string()));
        }
    };
    let id = &value["id"];
    Ok(match Message::deserialize(&value) {
        // A request whose id the library cannot hold looks like a notification to it.
        Ok(Message::Notification(_)) if !id.is_null() => {
            malformed(id, ErrorCode::InvalidRequest, "an id is a string or a 32-bit integer")
        }
        Ok(message) if value.is_object() => Event::Message(message),
        _ => malformed(id, ErrorCode::InvalidRequest, "this is no request and no notification"),
    })
}

/// The length of the next message. Whatever stands before its header is passed over.
fn read_headers(input: &mut impl BufRead) -> io::Result<u64> {
    let (mut length, mut line) = (None, Vec::new());
    loop {
        line.clear();
        if input.take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        match (line.rsplit_once("content-length:"), length) {
            (Some((_, number)), _) => length = number.trim().parse().ok(),
            (None, Some(length)) if line.trim().is_empty() => return Ok(length),
            _ => {}
        }
    }
}

/// An editor that keeps its text in UTF-16 may send half a character. That becomes U+FFFD, which is
/// as wide, since to drop the message would leave the server with an old text.
fn mend_surrogates(json: &str) -> String {
    const ESCAPE: usize = "\\ud800".len();
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::new(), json);
    while let Some(at) = rest.find('\\') {
        mended += &rest[..at];
        rest = &rest[at..];
        let (length, replacement) = match (unit(rest), rest.get(ESCAPE..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (2 * ESCAPE, None),
            (Some(0xd800..0xe000), _) => (ESCAPE, Some("\u{fffd}")),
            _ => (rest.ceil_char_boundary(2), None),
        };
        mended += replacement.unwrap_or(&rest[..length]);
        rest = &rest[length..];
    }
    mended + rest
}

fn malformed(id: &Value, code: ErrorCode, message: &str) -> Event {
    let error = json!({ "code": code as i32, "message": message });
    Event::Malformed(json!({ "jsonrpc": "2.0", "id": id, "error": error }))
}

/// If nobody listens any more, the input ends too, and the server with it.
pub(super) fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

/// For a reply whose id no [`Message`] can hold.
pub(super) fn send_raw(message: &Value) {
    let (text, mut output) = (message.to_string(), io::stdout().lock());
    let _ = write!(output, "Content-Length: {}\r\n\r\n{text}", text.len());
    let _ = output.flush();
}
