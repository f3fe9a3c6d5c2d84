"""Gathers into moveout and ellipses."""
