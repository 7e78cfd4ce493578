//! What the editor has said that it understands.

use serde_json::Value;

#[derive(Clone, Copy, Debug)]
pub(super) struct Client {
    pub shows_markdown: bool,
    pub nests_symbols: bool,
    /// Whether it refuses an edit that was made for another version of the text.
    pub checks_versions: bool,
    pub refreshes_hints: bool,
}

impl Client {
    /// Reads only what it needs of the parameters of `initialize`, so that no other field can fail it.
    pub(super) fn new(parameters: &Value) -> Client {
        let capabilities = &parameters["capabilities"];
        let (document, workspace) = (&capabilities["textDocument"], &capabilities["workspace"]);
        let formats = document["hover"]["contentFormat"].as_array();
        Client {
            shows_markdown: formats.is_some_and(|formats| formats.contains(&"markdown".into())),
            nests_symbols: document["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
            checks_versions: workspace["workspaceEdit"]["documentChanges"] == true,
            refreshes_hints: workspace["inlayHint"]["refreshSupport"] == true,
        }
    }
}
