import numpy as np

from quakecube.studies.parsing.rounding import round_digits


def test_rounding_equals_that_of_text():
    rng = np.random.default_rng(0)
    powers = 10.0 ** np.arange(-30, 30)
    halves = (rng.integers(10**11, 10**12, 5000) + 0.5) / 10.0 ** rng.integers(0, 20, 5000)
    values = np.concatenate(
        [
            rng.normal(size=20_000) * 10 ** rng.uniform(-25, 25, 20_000),
            *(np.nextafter(near, side) for near in (powers, halves) for side in (0, np.inf)),
            powers * (1 - 3e-13),
            powers * (1 - 8e-13),
            halves,
            [0, -0.0, 5e-324, 1e308],
        ]
    )
    expected = np.array([float(f"{value:.12g}") + 0.0 for value in values])
    assert round_digits(values).tobytes() == expected.tobytes()
