"""The tables that users write: trace lists, picks, samples, velocities and load logs."""
