# The amplification at resonance against damping, on Kaneko's grid with 20 four-damping waves.
name: a0max
kind: floor_spectrum
motions:
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 20, seed: 1}
      envelope: {tb: 5, tc: 35, td: 120}
      dt: 0.01
      damping: [0.02, 0.05, 0.1, 0.2]
sites: [{soil_type: 2}]
grid:
  Tb: [0.2, 0.5, 1, 2]
  hb: [0.02, 0.03, 0.05, 0.1, 0.2, 0.3]
  ha: [0.01, 0.02, 0.05, 0.1]
  gamma: {log: [0.1, 10], count: 101}
analyses:
  - a0max
  - lambda_correction
  - accuracy: {four_term_motions: 0}
  - waves: {draw: 5}
