"""From cells to text, numbers, times and dates."""
