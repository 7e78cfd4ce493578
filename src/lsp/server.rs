//! The loop that takes each event, and the life of the server and of its open files.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender};
use std::time::Duration;

use indexmap::IndexSet;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::{PublishDiagnosticsParams, TextDocumentContentChangeEvent, Uri};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::buffer::{Buffer, format_of};
use super::checks::{Checks, Limits, PAUSE};
use super::client::Client;
use super::positions::Typed;
use super::requests::{self, Failure, field};
use super::transport::{send, send_raw};
use super::{Event, diagnostics};

pub(super) struct Server {
    /// `None` before `initialize`.
    client: Option<Client>,
    is_shut_down: bool,
    buffers: FxHashMap<String, Buffer>,
    /// The files whose diagnostics the editor has yet to hear.
    unpublished: IndexSet<String>,
    checks: Checks,
    requests_sent: i32,
}

/// A defect costs one answer, and not the session. The panic itself goes to standard error.
fn guarded<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    let defect = |_| Err((ErrorCode::InternalError, "throng met a defect of its own".into()));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(defect)
}

/// For a failure that answers no request.
fn log(outcome: Result<(), Failure>) {
    const ERROR: u8 = 1;
    if let Err((_, message)) = outcome {
        let parameters = json!({ "type": ERROR, "message": message });
        send(Notification::new("window/logMessage".into(), parameters));
    }
}

fn publish(uri: Uri, diagnostics: Vec<lsp_types::Diagnostic>, version: Option<i32>) {
    let parameters = PublishDiagnosticsParams { uri, diagnostics, version };
    send(Notification::new("textDocument/publishDiagnostics".into(), parameters));
}

impl Server {
    pub(super) fn new(limits: Limits, events: Sender<Event>) -> Server {
        let (client, is_shut_down, buffers, unpublished, requests_sent) = Default::default();
        let checks = Checks::new(limits, events);
        Server { client, is_shut_down, buffers, unpublished, checks, requests_sent }
    }

    /// Says whether the editor asked for a shutdown before the end.
    pub(super) fn run(mut self, events: &Receiver<Event>) -> bool {
        loop {
            // Edits that have piled up are taken first, so that only the last text is read.
            let event = events.try_recv().ok().or_else(|| {
                log(guarded(|| {
                    self.catch_up();
                    Ok(())
                }));
                events.recv_timeout(self.checks.time_to_next().unwrap_or(Duration::MAX)).ok()
            });
            match event {
                Some(Event::InputClosed) => break,
                Some(Event::Message(Message::Notification(note))) if note.method == "exit" => break,
                Some(Event::Message(Message::Notification(note))) => {
                    log(guarded(|| self.take(&note)));
                }
                Some(Event::Message(Message::Request(request))) => {
                    send(match guarded(|| self.answer(&request)) {
                        Ok(result) => Response { id: request.id, response_result: Ok(result) },
                        Err((code, message)) => Response::new_err(request.id, code as i32, message),
                    });
                }
                Some(Event::Malformed(reply)) => send_raw(&reply),
                Some(Event::Checked(report)) => {
                    if let Some(uri) = self.checks.accept(&report)
                        && let Some(buffer) = self.buffers.get_mut(&uri)
                    {
                        buffer.findings = report.findings;
                        self.unpublished.insert(uri);
                        self.refresh_hints();
                    }
                }
                Some(Event::Message(Message::Response(_))) | None => {}
            }
        }
        self.checks.cancel_all();
        self.is_shut_down
    }

    fn catch_up(&mut self) {
        while let Some(uri) = self.unpublished.pop() {
            if let Some(buffer) = self.buffers.get(&uri) {
                publish(buffer.uri.clone(), diagnostics::all(buffer), Some(buffer.version));
            }
        }
        while let Some(uri) = self.checks.take_due() {
            if let Some(Ok(model)) = self.buffers.get(&uri).map(Buffer::model) {
                self.checks.start(uri, model.clone());
            }
        }
    }

    fn refresh_hints(&mut self) {
        if self.client.is_some_and(|client| client.refreshes_hints) {
            self.requests_sent = self.requests_sent.wrapping_add(1);
            send(Request::new(self.requests_sent.into(), "workspace/inlayHint/refresh".into(), ()));
        }
    }

    fn buffer(&self, parameters: &Value) -> Result<&Buffer, Failure> {
        let uri = uri(parameters)?.as_str().to_owned();
        self.buffers
            .get(&uri)
            .ok_or_else(|| (ErrorCode::InvalidParams, format!("{uri} is not open")))
    }

    fn answer(&mut self, Request { method, params, .. }: &Request) -> Result<Value, Failure> {
        let refuse = |code, reason: &str| Err((code, reason.into()));
        match (method.as_str(), self.client) {
            _ if self.is_shut_down => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
            ("initialize", None) => {
                self.client = Some(Client::new(params));
                Ok(requests::introduction())
            }
            ("initialize", _) => refuse(ErrorCode::InvalidRequest, "`initialize` came twice"),
            (_, None) => refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first"),
            ("shutdown", _) => {
                self.is_shut_down = true;
                self.checks.cancel_all();
                self.buffers.clear();
                Ok(Value::Null)
            }
            (method, Some(client)) => {
                requests::answer((method, params), self.buffer(params), client)
            }
        }
    }

    fn take(&mut self, Notification { method, params }: &Notification) -> Result<(), Failure> {
        match method.as_str() {
            _ if self.client.is_none() || self.is_shut_down => {}
            "textDocument/didOpen" => {
                let (uri, text) = (uri(params)?, field(params, "/textDocument/text")?);
                let language = params["textDocument"]["languageId"].as_str().unwrap_or_default();
                let (format, version) = (format_of(&uri, language), version(params));
                self.replace(Buffer::new(uri, format, version, text), Duration::ZERO);
            }
            "textDocument/didChange" => {
                let Buffer { uri, format, text, .. } = self.buffer(params)?;
                let changes: Vec<_> = field(params, "/contentChanges")?;
                let text = changes.into_iter().fold(text.clone(), apply);
                let version = version(params);
                self.replace(Buffer::new(uri.clone(), *format, version, text), PAUSE);
            }
            // The text is read anew, since a file beside it may have changed.
            "textDocument/didSave" => {
                let Buffer { uri, format, version, text, findings, .. } = self.buffer(params)?;
                let mut saved = Buffer::new(uri.clone(), *format, *version, text.clone());
                if saved.model().is_ok() {
                    saved.findings = findings.clone();
                }
                self.replace(saved, Duration::ZERO);
            }
            "textDocument/didClose" => {
                let uri = self.buffer(params)?.uri.clone();
                self.checks.cancel(uri.as_str());
                self.buffers.remove(uri.as_str());
                publish(uri, Vec::new(), None);
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes a new text, to be checked after `delay`. The verdicts on the old one go with it.
    fn replace(&mut self, buffer: Buffer, delay: Duration) {
        let uri = buffer.uri.as_str().to_owned();
        self.checks.schedule(&uri, delay);
        self.unpublished.insert(uri.clone());
        self.buffers.insert(uri, buffer);
    }
}

/// Some editors leave characters such as `[` unescaped, which the library would refuse.
fn uri(parameters: &Value) -> Result<Uri, Failure> {
    let text: String = field(parameters, "/textDocument/uri")?;
    let escape = |byte: u8| match byte.is_ascii_graphic() && !b"[]{}<>|\\^`\"".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let parsed = text.parse().or_else(|_| text.bytes().map(escape).collect::<String>().parse());
    parsed.map_err(|_| (ErrorCode::InvalidParams, format!("{text} is no URI")))
}

/// A text is taken even without one, since to drop it would leave the server with an old text.
fn version(parameters: &Value) -> i32 {
    field(parameters, "/textDocument/version").unwrap_or_default()
}

/// The server asks for whole texts, but takes a part too.
fn apply(text: String, change: TextDocumentContentChangeEvent) -> String {
    let Some(range) = change.range else { return change.text };
    let mut typed = Typed::new(text);
    let (start, end) = (typed.offset(range.start), typed.offset(range.end));
    typed.text.replace_range(start..end.max(start), &change.text);
    typed.text
}
