// Starts `throng lsp`, and starts it anew when its settings change.
"use strict";

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;
/** Each start or stop waits for the one before. @type {Promise<void>} */
let latest = Promise.resolve();

/** @returns {Promise<void>} */
async function stop() {
  const stopped = client;
  client = undefined;
  // A server that has died cannot be stopped, and need not be.
  await stopped?.dispose().catch(() => {});
}

/** @returns {Promise<void>} */
async function restart() {
  await stop();
  const settings = vscode.workspace.getConfiguration("throng");
  const command = settings.get("path", "throng");
  const args = ["lsp", `--timeout=${settings.get("timeout", 10)}`];
  const documentSelector = [{ language: "throng" }, { language: "throng-system" }];
  client = new LanguageClient("throng", "throng", { command, args }, { documentSelector });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage("Cannot start throng. Install it, or set throng.path.");
  }
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
exports.activate = (context) => {
  const listener = vscode.workspace.onDidChangeConfiguration((change) => {
    if (change.affectsConfiguration("throng")) latest = latest.then(restart);
  });
  context.subscriptions.push(listener);
  return (latest = latest.then(restart));
};

/** @returns {Promise<void>} */
exports.deactivate = () => (latest = latest.then(stop));
