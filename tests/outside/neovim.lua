-- Edits the model of neovim.rs as a user would. An error leaves Neovim to exit with a failure.

local function wait_for(what, condition)
  assert(vim.wait(60000, condition, 10), what .. ": " .. vim.inspect(vim.diagnostic.get(0)))
end

local function diagnostic(start)
  local found
  wait_for(start, function()
    found = vim.tbl_filter(function(it) return vim.startswith(it.message, start) end, vim.diagnostic.get(0))[1]
    return found ~= nil
  end)
  return found
end

local function line(number)
  return vim.fn.getline(number)
end

local function go_to(number, text)
  vim.api.nvim_win_set_cursor(0, { number, line(number):find(text, 1, true) - 1 })
end

local function ask(method)
  local params = vim.lsp.util.make_position_params(0, "utf-16")
  params.context = { includeDeclaration = true }
  local _, reply = next(assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 60000)))
  return assert(reply.result, vim.inspect(reply))
end

local misspelt = diagnostic("there is no")
assert(line(misspelt.lnum + 1):sub(misspelt.col + 1, misspelt.end_col) == "gröse", vim.inspect(misspelt))

vim.ui.select = function(items, _, choose) choose(items[1]) end
go_to(3, "gröse")
vim.lsp.buf.code_action()
wait_for("the quick fix", function() return vim.endswith(line(3), "await not größe") end)

assert(diagnostic("exclusion fails with 2 Threads").lnum == 6)
go_to(7, "exclusion")
local story = ask("hover").contents.value
assert(story:find("How exclusion fails", 1, true) and story:find("my%20lock.throng#L4)", 1, true), story)

go_to(7, "critical")
assert(vim.tbl_contains(vim.tbl_map(function(item) return item.label end, ask("completion")), "critical"))
vim.lsp.buf.definition()
wait_for("the jump", function() return vim.deep_equal(vim.api.nvim_win_get_cursor(0), { 5, 4 }) end)
assert(ask("documentSymbol")[2].children[1].name == "critical")

go_to(3, "größe")
assert(#ask("references") == 4)
vim.lsp.buf.rename("locked")
wait_for("the rename", function() return line(1) == "shared locked: bool = false" end)

vim.cmd("3s/await not locked/atomic { &; locked = true }/")
vim.cmd("write")
diagnostic("exclusion holds for any number of Threads")
vim.cmd("quitall")
