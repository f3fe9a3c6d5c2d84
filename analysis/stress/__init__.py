"""Third-order constants and their rivals; inversion; planning."""
