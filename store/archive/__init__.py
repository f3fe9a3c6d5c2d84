"""The HDF5 archive of an experiment: its traces, analyses and edits."""
