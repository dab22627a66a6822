"""Look-ups of emission factors: with units, in tables, explained and plotted."""
