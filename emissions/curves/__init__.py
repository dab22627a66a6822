"""Emission curves in our own schema: their equations, their store, and their import."""

from .edition import KEY, MODES, SHIPPED, Edition, load_edition

__all__ = ["KEY", "MODES", "SHIPPED", "Edition", "load_edition"]
