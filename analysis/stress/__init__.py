"""Third-order constants and other rock models; inversion; planning."""
