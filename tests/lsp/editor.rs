//! A client with one open file.

use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

use crate::command::command;

/// Only a server that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    server: Child,
    errors: std::fs::File,
    messages: Receiver<Value>,
    /// What came while the client waited for something else.
    pub passed: Vec<Value>,
    pub introduction: Value,
    pub uri: String,
    pub text: String,
    pub version: i64,
    requests: i64,
}

impl Editor {
    /// A server that has heard nothing yet.
    pub fn spawn(arguments: &[&str]) -> Editor {
        let errors = tempfile::tempfile().unwrap();
        let mut server = command(&[&["lsp"], arguments].concat());
        let mut server = server.stderr(errors.try_clone().unwrap()).spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            let mut header = String::new();
            while output.read_line(&mut header).unwrap() > 0 {
                let length = header.strip_prefix("Content-Length: ").expect(&header).trim();
                let mut body = vec![0; "\r\n".len() + length.parse::<usize>().unwrap()];
                if output.read_exact(&mut body).is_ok() {
                    let _ = sender.send(serde_json::from_slice(&body).unwrap());
                }
                header.clear();
            }
        });
        let (passed, introduction, uri, text, version, requests) = Default::default();
        Editor { server, errors, messages, passed, introduction, uri, text, version, requests }
    }

    pub fn start(arguments: &[&str], capabilities: Value) -> Editor {
        let mut editor = Editor::spawn(arguments);
        let reply = editor.request("initialize", json!({ "capabilities": capabilities }));
        editor.introduction = reply["result"]["capabilities"].clone();
        editor.notify("initialized", json!({}));
        editor
    }

    /// With the checks turned off.
    pub fn reading(text: &str) -> Editor {
        Editor::checking(&["--timeout", "0"], text)
    }

    pub fn checking(arguments: &[&str], text: &str) -> Editor {
        let capabilities = json!({
            "textDocument": {
                "hover": { "contentFormat": ["markdown"] },
                "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            },
            "workspace": { "inlayHint": { "refreshSupport": true } },
        });
        let mut editor = Editor::start(arguments, capabilities);
        editor.open("file:///models/my%20(first).throng", text);
        editor
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: impl AsRef<[u8]>) {
        let header = format!("Content-Length: {}\r\n\r\n", body.as_ref().len());
        self.write(&[header.as_bytes(), body.as_ref()].concat());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    #[track_caller]
    pub fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        if let Some(index) = self.passed.iter().position(&is_wanted) {
            return self.passed.remove(index);
        }
        loop {
            match self.messages.recv_timeout(PATIENCE) {
                Ok(message) if is_wanted(&message) => return message,
                Ok(message) => self.passed.push(message),
                Err(error) => panic!("{error}, after {:#?}", self.passed),
            }
        }
    }

    /// The whole reply.
    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.requests += 1;
        let id = self.requests;
        let request = json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params });
        self.send(request.to_string());
        self.wait_for(|message| message["id"] == id && message["method"].is_null())
    }

    /// The result of a request about the open file, or why it was refused.
    #[track_caller]
    pub fn try_ask(&mut self, method: &str, mut params: Value) -> Result<Value, String> {
        const REFUSED: i64 = -32803;
        params["textDocument"] = json!({ "uri": self.uri });
        let mut reply = self.request(&format!("textDocument/{method}"), params);
        if reply["error"].is_null() {
            return Ok(reply["result"].take());
        }
        assert_eq!(reply["error"]["code"], REFUSED, "{method}: {reply} on\n{}", self.text);
        Err(reply["error"]["message"].as_str().unwrap().into())
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        self.try_ask(method, params).unwrap()
    }

    #[track_caller]
    pub fn ask_at(&mut self, method: &str, marked: &str) -> Value {
        self.ask(method, json!({ "position": self.at(marked) }))
    }

    #[track_caller]
    pub fn hover(&mut self, marked: &str) -> String {
        self.ask_at("hover", marked)["contents"]["value"].as_str().unwrap_or_default().into()
    }

    pub fn open(&mut self, uri: &str, text: &str) {
        (self.uri, self.text, self.version) = (uri.into(), text.into(), self.version + 1);
        let file = json!({ "uri": uri, "languageId": "", "version": self.version, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": file }));
    }

    pub fn change(&mut self, text: &str) {
        (self.text, self.version) = (text.into(), self.version + 1);
        let file = json!({ "uri": self.uri, "version": self.version });
        let params = json!({ "textDocument": file, "contentChanges": [{ "text": text }] });
        self.notify("textDocument/didChange", params);
    }

    /// The next list for the present text.
    #[track_caller]
    pub fn diagnostics(&mut self) -> Vec<Value> {
        let version = self.version;
        let message = self.wait_for(|message| message["params"]["version"] == version);
        message["params"]["diagnostics"].as_array().unwrap().clone()
    }

    /// The position of the `|` in `marked`, which without it occurs in the text.
    #[track_caller]
    pub fn at(&self, marked: &str) -> Value {
        let start = self.text.find(&marked.replacen('|', "", 1)).expect(marked);
        self.position(start + marked.find('|').expect(marked))
    }

    pub fn position(&self, offset: usize) -> Value {
        let before = self.text[..offset].replace("\r\n", "\n").replace('\r', "\n");
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        json!({ "line": before.matches('\n').count(), "character": column })
    }

    #[track_caller]
    fn offset(&self, position: &Value) -> usize {
        let wanted = (position["line"].as_u64().unwrap(), position["character"].as_u64().unwrap());
        let mut here = (0, 0);
        for (offset, character) in self.text.char_indices().chain([(self.text.len(), ' ')]) {
            if here == wanted {
                return offset;
            }
            here = match character {
                '\r' if self.text[offset..].starts_with("\r\n") => here,
                '\r' | '\n' => (here.0 + 1, 0),
                _ => (here.0, here.1 + character.len_utf16() as u64),
            };
        }
        panic!("{position} is not in\n{}", self.text)
    }

    #[track_caller]
    pub fn slice(&self, range: &Value) -> &str {
        &self.text[self.offset(&range["start"])..self.offset(&range["end"])]
    }

    /// The text with a workspace edit applied.
    pub fn edited(&self, edit: &Value) -> String {
        let mut text = self.text.clone();
        for edit in edit["changes"][&self.uri].as_array().unwrap().iter().rev() {
            let range = self.offset(&edit["range"]["start"])..self.offset(&edit["range"]["end"]);
            text.replace_range(range, edit["newText"].as_str().unwrap());
        }
        text
    }

    /// The range and the colour of each token: its type, and its modifiers behind dots.
    pub fn colours(&mut self) -> Vec<(Value, String)> {
        let data = self.ask("semanticTokens/full", json!({}))["data"].take();
        let data: Vec<[usize; 5]> =
            serde_json::from_value::<Vec<_>>(data).unwrap().as_chunks().0.to_vec();
        let legend = &self.introduction["semanticTokensProvider"]["legend"];
        let (mut line, mut column) = (0, 0);
        let decode = |[down, right, length, kind, modifiers]: [usize; 5]| {
            (line, column) = (line + down, if down == 0 { column + right } else { right });
            let bits = (0..8).filter(|bit| modifiers >> bit & 1 == 1);
            let names = bits.map(|bit| &legend["tokenModifiers"][bit]);
            let names = [&legend["tokenTypes"][kind]].into_iter().chain(names);
            let names: Vec<_> = names.map(|name| name.as_str().unwrap()).collect();
            let [start, end] =
                [0, length].map(|by| json!({ "line": line, "character": column + by }));
            (json!({ "start": start, "end": end }), names.join("."))
        };
        data.into_iter().map(decode).collect()
    }

    /// Closes the server's input, and gives its exit code.
    pub fn hang_up(&mut self) -> i32 {
        drop(self.server.stdin.take());
        self.server.wait().unwrap().code().expect("no signal ends the server")
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.hang_up();
        let mut errors = String::new();
        self.errors.rewind().and_then(|()| self.errors.read_to_string(&mut errors)).unwrap();
        match std::thread::panicking() {
            true => eprintln!("{errors}"),
            false => assert_eq!(errors, "", "the server met an internal error"),
        }
    }
}
