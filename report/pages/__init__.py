"""The HTML reports, and the sections and tables that they are made of."""
