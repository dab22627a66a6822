"""What it costs to be cleaner. Each plan here comes from the same cost table, weighted otherwise."""
