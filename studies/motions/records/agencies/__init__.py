"""One module for the file format of each strong-motion agency."""
