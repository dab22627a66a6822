"""Price sets, tolls, the price index, the charges of each vehicle, and the builder of cost tables."""
