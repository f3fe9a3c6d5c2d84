"""The HDF5 archive, and the tables and waveform files that go into it."""

from .archive.reader import Analysis, Archive

__all__ = ["Analysis", "Archive"]
