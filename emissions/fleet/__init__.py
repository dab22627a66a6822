"""Vehicles, their names, and a fleet's table."""
