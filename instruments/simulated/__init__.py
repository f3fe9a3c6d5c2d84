"""The simulated rock, and the virtual rig in front of it."""
