"""The plan of an acquisition, and the shots that carry it out."""
