"""What a plugin sees: hook specs, base classes, parameters, the fluid state and flags."""
