// The grammar under VS Code's own tokenizer, and the package that `npm run package` has made.
"use strict";

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");
const manifest = require("../package.json");

const extension = path.join(__dirname, "..");
const root = path.join(extension, "../..");
const read = (...parts) => fs.readFileSync(path.join(...parts), "utf8");

const grammar = new textmate.Registry({
  onigLib: oniguruma
    .loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")))
    .then(() => oniguruma),
  loadGrammar: async () => JSON.parse(read(extension, manifest.contributes.grammars[0].path)),
}).loadGrammar(manifest.contributes.grammars[0].scopeName);

/** Each piece of the text with its innermost scope. */
async function tokenize(text) {
  const [loaded, pieces] = [await grammar, []];
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = loaded.tokenizeLine(line, state);
    state = ruleStack;
    for (const { startIndex, endIndex, scopes } of tokens) {
      pieces.push({ text: line.slice(startIndex, endIndex), scope: scopes.at(-1), line });
    }
  }
  assert.equal(state.depth, 1, "something is left open");
  return pieces;
}

const reserved = read(root, "docs/language.md").match(/```text\n(always [^`]*)```/)[1].trim().split(/\s+/);
const isKeyword = (scope) => /^(keyword|storage|constant\.language|support\.type)/.test(scope);

test("every reserved word is a keyword, and no name that holds one is", async () => {
  for (const word of reserved) {
    assert.ok(isKeyword((await tokenize(word))[0].scope), word);
    for (const name of [`${word}_`, `é${word}`, `${word}2`]) {
      assert.deepEqual(await tokenize(name), [{ text: name, scope: "variable.other.throng", line: name }]);
    }
  }
});

test("a word that is not reserved is a keyword only where it stands as one", async () => {
  const forms = {
    for: "for other p in K { skip }",
    other: "await exists other p in K: p.x",
    with: "with p in K { skip }",
    where: "with p in K where p.x { skip }",
    maybe: "either { skip } or maybe { skip }",
    return: "if x { return }",
    strongly: "strongly fair leader L { skip }",
    spurious: "spurious waitset q",
    waitset: "waitset q",
    param: "param T",
    assume: "assume T > 0",
    def: "def f(a) = a",
    proc: "proc f(a) { skip }",
    ref: "shared x: ref K = none",
    nat: "shared x: [nat; 2] = 0",
  };
  for (const [word, form] of Object.entries(forms)) {
    const keywords = async (text) =>
      (await tokenize(text)).filter((piece) => piece.text === word && isKeyword(piece.scope));
    assert.equal((await keywords(form)).length, 1, form);
    const asName = `shared ${word}: 0..1 = 0\n${word} = ${word} + p.${word}\n${word}: goto ${word}`;
    assert.deepEqual(await keywords(asName), []);
  }
});

test("in the examples, comments are comments and every word has a scope that fits", async () => {
  const files = fs.readdirSync(path.join(root, "examples"), { recursive: true });
  const models = files.filter((file) => file.endsWith(".throng"));
  assert.ok(models.length > 10);
  for (const model of models) {
    const source = read(root, "examples", model);
    const code = (await tokenize(source)).filter(({ scope }) => !scope.startsWith("comment"));
    const expected = source.replace(/\/\/.*|\/\*[^]*?\*\//g, "").replaceAll("\n", "");
    assert.equal(code.map(({ text }) => text).join(""), expected, model);
    for (const { text, scope, line } of code) {
      const place = `${model}: \`${text}\` in \`${line}\` is ${scope}`;
      assert.ok(scope !== "source.throng" || /^[\s(){}[\],;:.]*$/.test(text), place);
      assert.ok(isKeyword(scope) || !reserved.includes(text), place);
      assert.equal(scope === "constant.numeric.throng", /^\d+$/.test(text), place);
    }
  }
});

test("the package holds all that the manifest names, and no tool", () => {
  // A zip file has the names of its entries in plain text.
  const archive = fs.readFileSync(path.join(extension, "throng.vsix"), "latin1");
  const { grammars, languages } = manifest.contributes;
  const client = "node_modules/vscode-languageclient/node.js";
  for (const file of [manifest.main, grammars[0].path, languages[0].configuration, client]) {
    assert.ok(archive.includes(`extension/${file}`), file);
  }
  assert.ok(!archive.includes("node_modules/vscode-textmate"));
});
