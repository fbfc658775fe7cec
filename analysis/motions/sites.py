"""Each soil column's strains, and its computed amplification beside the code's Gs."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, GREY, legend_below, log_axis, panels
from quakecube.analysis.declaration import ALL_KINDS, Analysis, Finding, NoOptions
from quakecube.studies.cube.read import Cube
from quakecube.studies.sites.amplification import GS_FORMULAS, unsafe_gs_warning
from quakecube.studies.sites.surface import STRAIN_LIMIT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROFILES = {
    "peak_strain": ("Peak strain (%)", 100),
    "modulus_ratio": ("G/G0", 1),
    "damping": ("Damping (%)", 100),
}
_CURVES = {
    "Gs_computed": ("computed: surface Sa / outcrop Sa", COLOURS[0], "-", 2.0),
    "Gs_transfer": ("computed: transfer function", GREY, "-", 0.9),
    "Gs_simplified": ("simplified Gs", COLOURS[4], ":", 1.8),
    "Gs_detailed": ("detailed Gs", COLOURS[1], "--", 1.5),
    "Gs_modal": ("modal Gs", COLOURS[2], "-.", 1.5),
}


def _run(cube: Cube, options: NoOptions) -> Finding:
    if "TG" not in cube.data:
        return Finding(notes=["The cube holds no soil column."])
    charts = []
    rows = []
    unsafe = []
    for index in np.flatnonzero(cube.data.TG.isel(motion=0).notnull().values):
        site = cube.data.isel(site=index)
        name = str(site.site.item())
        motions = f"{site.sizes['motion']} motions"
        summary = (
            f": the mean of {motions}, with their range shaded" if site.sizes["motion"] > 1 else ""
        )
        caption = f"Strain, stiffness and damping in the column {name}{summary}."
        charts.append(Chart(f"site_strain_{name}", caption, _profiles(site), _draw_profiles))
        caption = f"Amplification by the column {name}{summary}."
        charts.append(Chart(f"site_gs_{name}", caption, _amplification(site), _draw_amplification))
        rows.append(_summary(site))
        unsafe += _unsafe_notes(site)
    note = (
        "T1 and Gs1 use the stiffness and damping at the computed strains, and are averaged over "
        f"the motions. Above {100 * STRAIN_LIMIT:g} % strain the equivalent-linear method is "
        "unreliable."
    )
    return Finding(
        tables={"Soil columns": pd.DataFrame(rows)}, charts=charts, notes=[note, *unsafe]
    )


def _unsafe_notes(site: xr.Dataset) -> list[str]:
    """For each of the code's Gs, the periods at which its mean is well below the computed mean."""
    period = site.design_period.values
    computed = site.Gs_computed.mean("motion").values
    notes = []
    for kind in GS_FORMULAS:
        Gs = site[f"Gs_{kind}"].mean("motion").values
        if text := unsafe_gs_warning(kind, period, Gs, computed):
            notes.append(f"At {site.site.item()}, {text}.")
    return notes


def _summary(site: xr.Dataset) -> dict[str, Any]:
    return {
        "site": str(site.site.item()),
        "TG (s)": float(site.TG.mean()),
        "ground type": str(site.column_ground_type.values),
        "T1, detailed (s)": float(site.T1_detailed.mean()),
        "T1, modal (s)": float(site.T1_modal.mean()),
        "Gs1": float(site.Gs1.mean()),
        "largest strain (%)": 100 * float(site.soil_peak_strain.max()),
        "most iterations": int(site.soil_iterations.max()),
        "converged": f"{int(site.soil_converged.sum())} of {site.sizes['motion']}",
    }


def _statistics(name: str, values: xr.DataArray) -> dict[str, Any]:
    by_motion = values.transpose("motion", ...).values
    return {
        name: by_motion.mean(axis=0),
        f"{name}_min": by_motion.min(axis=0),
        f"{name}_max": by_motion.max(axis=0),
    }


def _profiles(site: xr.Dataset) -> pd.DataFrame:
    top = site.soil_top.isel(motion=0).values
    columns = {"top": top, "bottom": top + site.soil_thickness.isel(motion=0).values}
    for name in _PROFILES:
        columns |= _statistics(name, site[f"soil_{name}"])
    return pd.DataFrame(columns).dropna(subset="top")


def _amplification(site: xr.Dataset) -> pd.DataFrame:
    means = {name: site[name].mean("motion").values for name in _CURVES}
    computed = _statistics("Gs_computed", site.Gs_computed)
    return pd.DataFrame({"period": site.design_period.values, **means, **computed})


def _draw_profiles(table: pd.DataFrame) -> "Figure":
    figure, all_axes = panels(len(_PROFILES), sharey=True)
    figure.set_figheight(3.6)
    depth = table[["top", "bottom"]].to_numpy().ravel()
    for axes, (name, (label, factor)) in zip(all_axes, _PROFILES.items(), strict=True):
        mean, low, high = (factor * table[name + end].repeat(2) for end in ("", "_min", "_max"))
        axes.fill_betweenx(depth, low, high, color=COLOURS[0], alpha=0.2, lw=0)
        axes.plot(mean, depth, color=COLOURS[0])
        axes.set(xlabel=label, xlim=(0, 1.05 * high.max() or 1), ylim=(depth[-1], 0))
    all_axes[0].set_ylabel("Depth (m)")
    if table.peak_strain_max.max() > STRAIN_LIMIT:
        limit = "limit of the equivalent-linear method"
        all_axes[0].axvline(100 * STRAIN_LIMIT, color=COLOURS[1], ls="--", label=limit)
        legend_below(figure)
    return figure


def _draw_amplification(table: pd.DataFrame) -> "Figure":
    figure, (axes,) = panels()
    band = table.Gs_computed_min, table.Gs_computed_max
    axes.fill_between(table.period, *band, color=COLOURS[0], alpha=0.2, lw=0)
    for name, (label, colour, dashes, width) in _CURVES.items():
        axes.plot(table.period, table[name], color=colour, ls=dashes, lw=width, label=label)
    axes.set(xlabel="Period (s)", ylabel="Amplification", ylim=(0, None))
    axes.set_xlim(table.period.min(), table.period.max())
    log_axis(axes)
    legend_below(figure, 2)
    return figure


ANALYSIS = Analysis(
    "sites", "Sites", _run, kinds=ALL_KINDS, automatic=lambda cube: "TG" in cube.data
)
