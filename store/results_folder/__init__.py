"""The files that a command writes beside the archive, and how they are told from those of the user."""
