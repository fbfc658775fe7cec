# The design curve of relative displacement, from the 44 FEMA P695 far-field components.
name: rd
kind: relative_displacement
motions:
  - collection: p695-farfield
grid:
  period: [0.25, 0.5, 1, 1.5, 2, 3]
  alpha: {linear: [0.2, 2], count: 91}
  damping: 0.05
analyses:
  - rd:
      spectrum:  # the building code on its three soil types, and the bridge code's type II
        - kokuji: {level: 2}
        - road_bridge: {motion: 2-II, ground: I}
        - road_bridge: {motion: 2-II, ground: II}
        - road_bridge: {motion: 2-II, ground: III}
