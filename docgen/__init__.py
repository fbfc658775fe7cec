"""Writes the manual's generated pages, and configures its site. It is not installed."""
