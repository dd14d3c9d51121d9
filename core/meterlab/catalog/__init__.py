"""Plugin discovery, the registry and calibration files."""
