"""The journal that an acquisition appends to, so that a crash loses no trace."""
