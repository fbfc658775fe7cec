# The floors of an eight-storey building: elastic, yielding and isolated, beside two codes' rules.
name: buildings
kind: floor_spectrum
motions:
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 20, seed: 1}
      envelope: {tb: 5, tc: 35, td: 120}
      damping: [0.02, 0.05, 0.1, 0.2]
sites: [{soil_type: 2}]
model:  # with hb = 0.02, this is the superstructure of the isolated building below
  stiffnesses: [14, 13, 12, 11, 10, 9, 8, 7]
  damping: stiffness
grid:
  Tb: [0.4, 0.8, 1.2]
  hb: [0.02, 0.05]
  Cy: [0.3, 0.6, 3]  # at 3 no storey yields
  k2: 0.1
  ha: 0.05
  gamma: {log: [0.1, 10], count: 81}
analyses:
  - buildings:
      isolation: {Tf: 4, hv: 0.1, Cd: 0.03, dy: 0.03}
  - waves: {draw: 5}
