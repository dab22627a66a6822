"""Plans as text, charts, GeoJSON and HTML pages."""
