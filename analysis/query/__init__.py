"""Selects, reduces and exports the numbers of a cube, in bounded memory."""
