"""A small neural network that gives the probability of an onset at each sample. `training/` makes its weights."""
