"""Records in text that follows no agency's format."""
