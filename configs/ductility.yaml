# Constant-ductility spectra and the reduction factor R, from the 44 FEMA P695 far-field components.
name: ductility
kind: bilinear
motions:
  - collection: p695-farfield
grid:
  period: [0.1, 0.12, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4]
  damping: 0.05
  mu: [1.5, 2, 3, 4, 6]
  k2: 0
