"""Times into velocities, moduli, anisotropy and hysteresis."""
