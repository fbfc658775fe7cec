"""Charts of any slice of a cube."""
