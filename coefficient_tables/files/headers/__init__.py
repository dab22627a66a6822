"""Which header is which column, in which unit, and our guesses where none is."""
