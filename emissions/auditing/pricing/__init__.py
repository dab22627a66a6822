"""From checked legs to quantities, costs and their sums."""
