"""Servers that answer like real instruments, for the virtual rig and the tests of the drivers."""
