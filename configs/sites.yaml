# Design waves through a stiff and a soft soil column: strains, and amplification beside Gs.
name: sites
kind: response_spectrum
motions:
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 10, seed: 1}
sites: [bedrock, sites/stiff.yaml, sites/soft.yaml]
grid:
  period: {log: [0.02, 10], count: 200}
  damping: 0.05
analyses:
  - waves: {draw: 5}
