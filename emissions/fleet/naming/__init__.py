"""Weights, Euro classes and fuels as people and vehicle registers write them."""
