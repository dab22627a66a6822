"""Price sets, the price index, the tariff, and the builder of cost tables."""
