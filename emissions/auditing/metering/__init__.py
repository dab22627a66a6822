"""Measured energy beside the model's: fuel cards, and the fit of each vehicle's `fuel_factor`."""
