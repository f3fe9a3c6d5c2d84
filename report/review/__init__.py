"""The pick editor: a page, and the loopback server behind it."""
