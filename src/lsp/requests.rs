//! Which requests the server takes, and who answers each.

use lsp_server::ErrorCode;
use lsp_types::{Position, Range};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::buffer::Buffer;
use super::client::Client;
use super::{colours, completion, diagnostics, hover, navigation};

pub(super) type Failure = (ErrorCode, String);

/// The result of `initialize`.
pub(super) fn introduction() -> Value {
    const WHOLE_TEXT: u8 = 1;
    let legend = json!({ "tokenTypes": colours::TYPES, "tokenModifiers": colours::MODIFIERS });
    json!({
        "serverInfo": { "name": "throng", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": WHOLE_TEXT, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "renameProvider": { "prepareProvider": true },
            "completionProvider": { "triggerCharacters": [".", "@"] },
            "documentSymbolProvider": true,
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
            "inlayHintProvider": true,
            "semanticTokensProvider": { "legend": legend, "full": true },
        },
    })
}

/// The part of a message's `parameters` at `path`.
pub(super) fn field<T: DeserializeOwned>(parameters: &Value, path: &str) -> Result<T, Failure> {
    T::deserialize(parameters.pointer(path).unwrap_or(&Value::Null))
        .map_err(|error| (ErrorCode::InvalidParams, format!("{path}: {error}")))
}

/// `buffer` is the open file that the parameters name, or why there is none.
pub(super) fn answer(
    (method, parameters): (&str, &Value),
    buffer: Result<&Buffer, Failure>,
    client: Client,
) -> Result<Value, Failure> {
    let position = || field::<Position>(parameters, "/position");
    let range = || field::<Range>(parameters, "/range");
    let refused = |reason| (ErrorCode::RequestFailed, reason);
    match method.strip_prefix("textDocument/").unwrap_or_default() {
        "hover" => reply(hover::hover(buffer?, position()?, client)),
        "definition" => reply(navigation::definitions(buffer?, position()?)),
        "references" => {
            let with_declaration = parameters["context"]["includeDeclaration"] != false;
            reply(navigation::references(buffer?, position()?, with_declaration))
        }
        "documentHighlight" => reply(navigation::highlights(buffer?, position()?)),
        "prepareRename" => {
            reply(navigation::prepare_rename(buffer?, position()?).map_err(refused)?)
        }
        "rename" => {
            let new: String = field(parameters, "/newName")?;
            reply(navigation::rename(buffer?, position()?, &new, client).map_err(refused)?)
        }
        "completion" => reply(completion::complete(buffer?, position()?)),
        "documentSymbol" => reply(navigation::outline(buffer?, client)),
        "codeAction" => reply(diagnostics::quick_fixes(buffer?, range()?, client)),
        "inlayHint" => reply(diagnostics::hints(buffer?, range()?)),
        "semanticTokens/full" => reply(colours::tokens(buffer?)),
        _ => Err((ErrorCode::MethodNotFound, format!("throng has no method {method}"))),
    }
}

fn reply(result: impl Serialize) -> Result<Value, Failure> {
    serde_json::to_value(result).map_err(|error| (ErrorCode::InternalError, error.to_string()))
}
