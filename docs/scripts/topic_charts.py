"""Makes the main chart of each topic's page, with the product's own charts.

Run it as ``python docs/scripts/topic_charts.py [FOLDER]``. It needs the extra ``records``, and
some minutes. The studies' results stay in FOLDER if you give one, and a second call reuses them.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from tutorial_charts import save_small

import quakecube as qc
from quakecube.analysis.charts.chart import Chart, save_chart
from quakecube.analysis.charts.style import legend_below, panels, series
from quakecube.analysis.motions.record_chart import draw_record, record_table

# For each shipped study, the charts of its report that the manual shows.
REPORT_CHARTS = {
    "floor-spectra": ["floor_spectra_ha"],
    "rd": ["rd"],
    "energy": ["energy_ratio"],
    "isolation": ["isolation_ratios"],
    "sites": ["site_gs_soft"],
    "buildings": ["buildings_height", "buildings_spectra"],
}
ONE_WAVE = """
kind: response_spectrum
motions:
  - synthetic:
      target: {kokuji: {level: 2}}
      phases: {random: 1, seed: 1}
      damping: [0.02, 0.05, 0.1, 0.2]
grid: {period: 1, damping: 0.05}
"""
SPECTRA = {
    "kokuji, level 2": qc.code_spectrum("kokuji", level=2),
    "eurocode8, ag = 2.5, ground B": qc.code_spectrum("eurocode8", ag=2.5, ground="B"),
    "asce7, SDS = 1, SD1 = 0.6": qc.code_spectrum("asce7", SDS=1, SD1=0.6, TL=8),
    "rg160, pga = 2": qc.code_spectrum("rg160", pga=2),
    "road_bridge, 2-II, ground II": qc.code_spectrum("road_bridge", motion="2-II", ground="II"),
}
BASELINE_ERROR = 0.005  # m/s²


def save_report_charts(study: str | Path, charts: list[str], results: Path) -> None:
    """Run a study, and save these charts of its report."""
    qc.run(study, results)
    for chart in charts:
        save_small(results / "charts" / f"{chart}.png", f"chart-{chart.replace('_', '-')}.png")


def design_spectra() -> Chart:
    """One spectrum of each code, at 5 % damping."""
    period = np.linspace(0.01, 4, 400)
    table = pd.DataFrame({name: sa(period, 0.05) for name, sa in SPECTRA.items()}, index=period)

    def draw(table: pd.DataFrame) -> Figure:
        figure, (axes,) = panels()
        for number, name in enumerate(table):
            axes.plot(table[name], label=name, **series(number))
        axes.set(xlabel="Period (s)", ylabel="Sa at 5 % (m/s²)", xlim=(0, 4), ylim=(0, None))
        legend_below(figure, columns=2)
        return figure

    return Chart("design-spectra", "", table, draw)


def drift() -> Chart:
    """The chart of ``quakecube record``, for a record with an error added to its baseline."""
    record = next(m for m in qc.collection("p695-farfield") if m.name == "KOBE/NIS090")
    name = f"{record.name} + {BASELINE_ERROR} m/s²"
    shifted = qc.Motion(record.acc + BASELINE_ERROR, record.dt, name=name)
    return Chart("drift", "", record_table([shifted]), draw_record)


def main(folder: Path) -> None:
    """Save each chart as ``docs/images/chart-<name>.png``."""
    folder.mkdir(parents=True, exist_ok=True)
    for chart in (design_spectra(), drift()):
        save_chart(chart, folder / chart.name, ["png"])
        save_small(folder / f"{chart.name}.png", f"chart-{chart.name}.png")
    study = folder / "one-wave.yaml"
    study.write_text(ONE_WAVE, encoding="utf-8")
    save_report_charts(study, ["waves_1"], folder / "one-wave")
    for name, charts in REPORT_CHARTS.items():
        save_report_charts(name, charts, folder / name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else temporary))
