"""The order of the manual's pages on the site. Each is a path below ``docs``, without ``.md``."""

NAVIGATION = {
    "Tutorials": ["tutorials/ceiling", "tutorials/bridge-gap", "tutorials/campaign"],
    "日本語": ["README.ja", "tutorials/ceiling.ja"],
    "Studies": [
        "study-file",
        "kinds",
        "cases",
        "results",
        "own-questions",
        "plugins",
        "clusters",
        "gpu",
    ],
    "Ground motions": ["records", "motions", "design-spectra", "waves", "sites"],
    "Structures": [
        "floor-spectra",
        "buildings",
        "design-forces",
        "relative-displacement",
        "energy",
        "isolation",
    ],
    "Reference": ["glossary", "commands", "api", "cube-format"],
    "Accuracy and speed": ["methods", "validation", "published", "performance"],
    "Development": ["../CONTRIBUTING", "architecture", "kernels"],
}
