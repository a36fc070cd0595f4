// Starts `notare lsp`. The server decides which documents have a notation.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { commands, type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;
let starting = Promise.resolve();

/** Tells the user if the program does not run. The client would only say that it has no connection. */
async function runs(program: string): Promise<boolean> {
  try {
    await promisify(execFile)(program, ["--version"]);
    return true;
  } catch {
    const message = `Cannot run "${program}". Install Notare, or give its path in the setting notare.path.`;
    void window.showErrorMessage(message, "Open Settings").then((choice) => {
      if (choice) void commands.executeCommand("workbench.action.openSettings", "notare.path");
    });
    return false;
  }
}

async function start(): Promise<void> {
  const settings = workspace.getConfiguration("notare");
  const trusts = workspace.isTrusted && settings.get("trust", false);
  const server = { command: settings.get("path", "notare"), args: trusts ? ["lsp", "--trust"] : ["lsp"] };
  const languages = settings.get<string[]>("languages", []).map((language) => ({ scheme: "file", language }));
  const documentSelector = [...languages, { scheme: "file", pattern: "**/*.{toml,rhai,g4,lark,abnf,ixml}" }];
  await deactivate();
  if (!(await runs(server.command))) return;
  client = new LanguageClient("notare", "Notare", server, { documentSelector });
  await client.start();
}

/** Waits for the start before it, since a client that is still starting cannot be stopped. */
function restart(): Promise<void> {
  starting = starting.then(start, start);
  return starting;
}

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    workspace.onDidChangeConfiguration((change) => (change.affectsConfiguration("notare") ? restart() : undefined)),
    workspace.onDidGrantWorkspaceTrust(restart),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
