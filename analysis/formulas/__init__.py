"""Users' own formulas: expressions, fits, and saved fits."""
