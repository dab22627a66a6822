"""The output that both commands share: messages, aligned text and HTML pages."""
