// Starts `qlc lsp`, which does all the work.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = async () => {
  const command = vscode.workspace.getConfiguration("qlc").get("path");
  client = new LanguageClient("qlc", "qlc", { command, args: ["lsp"] }, { documentSelector: [{ language: "qlc" }] });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(`\`${command} lsp\` did not start. Install qlc's extra \`lsp\`, or set qlc.path.`);
  }
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
