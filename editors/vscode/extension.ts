// Starts `notare lsp`. The server decides which documents have a notation.

import { type ExtensionContext, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

async function start(): Promise<void> {
  const settings = workspace.getConfiguration("notare");
  const trusts = workspace.isTrusted && settings.get("trust", false);
  const server = { command: settings.get("path", "notare"), args: trusts ? ["lsp", "--trust"] : ["lsp"] };
  const languages = settings.get<string[]>("languages", []).map((language) => ({ scheme: "file", language }));
  const documentSelector = [...languages, { scheme: "file", pattern: "**/*.{toml,rhai,g4,lark,abnf,ixml}" }];
  await deactivate();
  client = new LanguageClient("notare", "Notare", server, { documentSelector });
  await client.start();
}

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    workspace.onDidChangeConfiguration((change) => (change.affectsConfiguration("notare") ? start() : undefined)),
    workspace.onDidGrantWorkspaceTrust(start),
  );
  await start();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
