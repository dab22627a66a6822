"""Readers that build a routing problem from folders, DataFrames, benchmark files and a road server."""
