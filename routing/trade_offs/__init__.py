"""The cost of cleaner plans. Each plan here is solved from the same cost table, with other weights."""
