"""Emission curves in our own schema: their equations, their store, and their import."""
