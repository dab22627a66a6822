"""Vehicles, the names that people give them, and the reader of a fleet's table."""
