# quakecube run examples/sliding_block.yaml --plugin examples/sliding_block.py
kind: sliding_block
motions:
  - collection: p695-farfield
grid:
  cases:
    sobol: 64
    seed: 1
    friction: {linear: [0.25, 0.5]}
    slope: {linear: [0.1, 0.2]}
analyses:
  - fit:
      name: slip
      y: slip / (PGV**2 / PGA)
      let:
        # The acceleration at which the block starts to slide downhill, over the peak.
        ratio: g * (friction - slope) / sqrt(1 + slope**2) / PGA
      formula: c * exp(-p * ratio)
      parameters: {c: 10, p: 5}
      where: ratio < 0.6
      scale: log
