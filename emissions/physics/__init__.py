"""Energy, fuel, exhaust and wear, from the curves and from published constants."""
