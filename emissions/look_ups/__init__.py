"""Look up emission factors for arrays or tables, explain them, and plot them."""
