"""Traces into times: transmission, coda, attenuation, delays, a person's edits."""
