"""Match a file's headers to our columns and units, and guess at the headers that do not match."""
