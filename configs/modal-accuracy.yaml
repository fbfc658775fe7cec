# The error of the one-mass rules when they are summed over the modes of a ten-storey building.
name: modal-accuracy
kind: floor_spectrum
motions:
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 10, seed: 1}
      envelope: {tb: 5, tc: 35, td: 120}
sites: [{soil_type: 2}]
model: {storeys: 10}
grid:
  Tb: [0.3, 0.5, 1, 2]
  hb: [0.02, 0.05]
  ha: [0.02, 0.05]
  Ta: {log: [0.02, 5], count: 121}
analyses:
  - modal_accuracy
  - waves: {draw: 5}
