# Floor spectra for γ from 0.1 to 10, and each direct method against the time histories.
name: floor-spectra
kind: floor_spectrum
motions:
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 10, seed: 1}
      envelope: {tb: 5, tc: 35, td: 120}
      dt: 0.01
sites: [{soil_type: 2}]
grid:
  Tb: [0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.6, 2]
  hb: [0.02, 0.03, 0.05, 0.1, 0.2, 0.3]
  ha: [0.01, 0.02, 0.05, 0.1]
  gamma: {log: [0.1, 10], count: 101}
analyses:
  - accuracy: {four_term_motions: 2}
  - waves: {draw: 5}
