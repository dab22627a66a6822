"""Plans as text, charts, GeoJSON, GPX and HTML pages."""
