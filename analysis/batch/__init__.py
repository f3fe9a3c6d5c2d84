"""A batch of unrelated plugs: each by itself, and then side by side."""
