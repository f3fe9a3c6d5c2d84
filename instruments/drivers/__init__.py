"""A driver for each family of instruments. `registry` finds them by name."""
