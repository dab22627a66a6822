"""Problems from folders, frames, benchmark files and a road server."""
