"""The types that pass between steps, and the one place where each becomes a table with its units."""
