"""The cost of cleaner plans, each of which is solved with other weights on the cost table's items."""
