"""Energy, fuel, exhaust and wear, from the curves and from published constants.

The equations are in `fuels`, `electricity`, `exhaust`, `wear` and `load_models`. The table in
`pollutants` says which of them give each factor, and `model` runs it.
"""
