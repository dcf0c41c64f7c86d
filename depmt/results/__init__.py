"""What procedures decide and users get, and their summaries."""
