"""Reads users' text and YAML files, and names the line of each mistake."""
