"""What both commands show: messages, aligned text and HTML pages."""
