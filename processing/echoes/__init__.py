"""Pulse-echo: finding the echoes on a trace, telling which are the far face's, and timing one against the next."""
