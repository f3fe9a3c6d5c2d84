"""The checks that every run makes on its picks as a whole."""
