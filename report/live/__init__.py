"""The page that shows an acquisition while it runs."""
