"""The guidebook's emission curves: their equations, and how they are imported, stored and evaluated."""
