"""The stored results of a study. docs/cube-format.md defines the format."""
