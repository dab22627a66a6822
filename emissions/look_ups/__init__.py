"""Factors for people: with units, in tables, explained and plotted."""
