"""Folders, logs and journals into an archive; drafting an experiment file."""
