"""Plans as text, charts and HTML pages."""
