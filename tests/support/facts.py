"""Facts of the waves, for a cube that was made without running a study."""

from quakecube.studies.cube.read import Cube


def give_pga(monkeypatch, values):
    """Every cube that is opened from now on has these values (site, motion) as its PGA."""
    make = Cube.__init__

    def with_pga(self, path, data):
        make(self, path, data.assign(PGA=(("site", "motion"), values, {"units": "m/s2"})))

    monkeypatch.setattr(Cube, "__init__", with_pga)
