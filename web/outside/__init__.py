"""The pages of alerts from outside: their sources, rules and area codes."""
