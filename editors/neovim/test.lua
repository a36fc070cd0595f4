-- Takes the quick fix for the one error in the open file, renames its first variable, and saves.
local function until_it(holds)
  assert(vim.wait(20000, holds, 20))
end

local is_done, why = pcall(function()
  until_it(function() return #vim.diagnostic.get(0) == 1 end)
  vim.api.nvim_win_set_cursor(0, { 2, 7 })
  vim.lsp.buf.code_action({ apply = true })
  until_it(function() return #vim.diagnostic.get(0) == 0 end)
  vim.lsp.buf.rename("width")
  until_it(function() return vim.fn.getline(1):find("width") ~= nil end)
  vim.cmd.write()
end)
io.stderr:write(is_done and "" or tostring(why))
vim.cmd(is_done and "quitall" or "cquit")
