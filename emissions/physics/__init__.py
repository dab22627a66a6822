"""Calculate energy, fuel, exhaust and wear from the curves and from published constants.

The equations are in `fuels`, `electricity` and `pollutants`. The table `FACTORS` in `pollutants` says which
equations give each factor, and `model` evaluates that table.
"""
