"""The three methods, and what they share: the rules in `arcs`, best speeds, and set partitioning."""
