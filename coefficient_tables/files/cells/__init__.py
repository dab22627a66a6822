"""The readers that turn cells into text, numbers, times and dates."""
