"""A validated study, and how two studies differ."""
