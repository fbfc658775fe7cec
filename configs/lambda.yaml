# Komachi's λ = V/(ωδ) against damping, from 20 design waves on bedrock and two soil columns.
name: lambda
kind: isolation
model: {masses: 1}
motions:
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 20, seed: 1}
      envelope: {tb: 5, tc: 35, td: 120}
      dt: 0.01
sites: [bedrock, stiff, soft]  # the two columns are illustrative
grid:
  T0: 0
  Tf: 4
  hv: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3]
  Cd: 0
  dy: 0.03  # has no effect where Cd is 0
analyses:
  - lambda_velocity
  - waves: {draw: 5}
