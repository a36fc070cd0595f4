vim.filetype.add({ extension = { lox = "notare", pl0 = "notare" } })
vim.lsp.config("notare", {
  cmd = { "notare", "lsp" },
  filetypes = { "notare", "toml" },
  root_markers = { "notations.toml", ".git" },
})
vim.lsp.enable("notare")
