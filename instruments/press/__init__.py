"""The press and the heater: their readings, the rules that they must keep, and the supervisor that moves them."""
