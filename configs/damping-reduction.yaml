# How the spectra of design waves fall with damping: α of Kasai's Dh, beside the code's Fh.
name: damping-reduction
kind: response_spectrum
motions:
  # Matched at 5 % only, so that the other dampings are free. For records, use instead:
  #   - collection: p695-farfield
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 20, seed: 1}
grid:
  period: {log: [0.05, 10], count: 100}
  damping: [0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3]
analyses:
  - damping_reduction
  - waves: {draw: 5}
