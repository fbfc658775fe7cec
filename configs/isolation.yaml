# Notification 2009 and Komachi's procedure against time histories of ten-mass isolated buildings.
name: isolation
kind: isolation
model: {masses: 10}
motions:
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 20, seed: 1}
      envelope: {tb: 5, tc: 35, td: 120}
      dt: 0.01
sites: [bedrock, stiff, soft]  # the two columns are illustrative
grid:
  T0: [0.4, 0.8, 1.2, 1.6]
  Tf: 4
  hv: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3]
  Cd: [0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06]
  dy: [0.01, 0.03]  # lead and steel
analyses:
  - isolation
  - waves: {draw: 5}
