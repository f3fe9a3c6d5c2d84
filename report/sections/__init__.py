"""A file for each section of the report, with its figures and its tables."""
