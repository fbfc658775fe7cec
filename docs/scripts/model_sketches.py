"""Makes the sketches of the models. Run it as ``python docs/scripts/model_sketches.py``."""

import tempfile
from pathlib import Path

from sketch_parts import BLUE, GREY, ORANGE, PALE_BLUE, PALE_GREY, PALE_ORANGE, Sketch
from tutorial_charts import save_small

from quakecube.analysis.charts.style import DPI


def secondary_system() -> Sketch:
    """A light oscillator on a one-mass building."""
    sketch = Sketch(11, 4.6)
    sketch.ground(0.3, 7.3, 1.1)
    sketch.oscillator(0.8, 1.1, (4.6, 1.1), "building: $T_b$, $h_b$", PALE_BLUE)
    sketch.oscillator(3.2, 2.4, (1.5, 1.1), "$T_a$, $h_a$", PALE_ORANGE)
    sketch.text(4.9, 4.15, "light secondary system")
    sketch.arrow((6.3, 3.15), (7.3, 3.15), ORANGE)
    sketch.text(7.5, 3.15, "$S_{af}$: peak absolute\nacceleration", "left", ORANGE)
    sketch.arrow((7, 1.85), (7.7, 1.85))
    sketch.text(7.9, 1.85, "$R_b = S_a(T_b, h_b)$", "left", BLUE)
    return sketch


def two_oscillators() -> Sketch:
    """Two structures on the same ground."""
    sketch = Sketch(11, 4.2)
    sketch.ground(0.3, 10.7, 1.1)
    for x, period in ((0.8, "T"), (6, r"\alpha T")):
        sketch.oscillator(x, 1.1, (2.6, 1.1), f"${period}$, $h$", PALE_BLUE)
        sketch.line([(x + 2.2, 2.4), (x + 2.2, 3)], GREY)
        sketch.arrow((x + 2.2, 2.8), (x + 3, 2.8))
        sketch.text(x + 3.1, 2.8, f"$u({period})$", "left", BLUE)
    formulas = r"$\mathrm{dSd} = \max\,|u(\alpha T) - u(T)|$,   $\mathrm{RD = dSd\,/\,Sd}(T)$"
    sketch.text(5.5, 3.7, formulas, colour=ORANGE)
    return sketch


def bilinear_loop() -> Sketch:
    """The force of a yielding spring against its displacement."""
    sketch = Sketch(10, 5.4)
    x0, y0, hardening, peak = 4.4, 2.6, 0.15, 3.0
    dy, yield_force = 0.9, 1.3
    top = yield_force + hardening * yield_force / dy * (peak - dy)
    corners = [(peak, top), (peak - 2 * dy, top - 2 * yield_force)]
    loop = [(x0 + side * x, y0 + side * y) for side in (1, -1) for x, y in corners]
    sketch.axes.fill(*zip(*loop, strict=True), color=PALE_BLUE)
    sketch.line([*loop, loop[0]], BLUE)
    sketch.line([(x0, y0), (x0 + dy, y0 + yield_force), loop[0]], ORANGE, linewidth=2)
    sketch.arrow((0.6, y0), (8.6, y0), GREY)
    sketch.arrow((x0, 0.4), (x0, 5.1), GREY)
    sketch.text(8.7, y0 + 0.35, "displacement")
    sketch.text(x0 - 0.2, 5, "force / weight", "right")
    yield_lines = [(x0 - 1.3, y0 + yield_force), (x0 + dy, y0 + yield_force), (x0 + dy, y0)]
    sketch.line(yield_lines, GREY, linestyle=":")
    sketch.line([loop[0], (x0 + peak, y0)], GREY, linestyle=":")
    sketch.text(x0 - 1.4, y0 + yield_force, "$C_y$", "right")
    sketch.text(x0 + dy, y0 - 0.3, "$d_y$")
    sketch.text(x0 + peak + 0.2, y0 - 0.3, r"$S_d = \mu\,d_y$")
    sketch.text(x0 + 0.65, y0 + 0.55, "$k$", colour=ORANGE)
    sketch.text(x0 + 1.9, y0 + 1.9, r"$k_2 \cdot k$", colour=ORANGE)
    sketch.text(x0 - 1.05, y0 - 0.8, "area: energy\ndissipated", colour=BLUE)
    return sketch


def shear_building() -> Sketch:
    """Masses on storey springs, with a secondary system on the roof."""
    sketch = Sketch(11, 6.7)
    sketch.ground(2, 8, 1.1)
    sketch.storeys(3.5, 1.1, ["floor 1: $m_1$", "floor 2: $m_2$", "…", "floor $n$: $m_n$"])
    for height, stiffness in ((1.37, "$k_1$"), (2.37, "$k_2$"), (4.37, "$k_n$")):
        sketch.text(5, height, stiffness)
    sketch.oscillator(3.65, 5.1, (1.25, 1.1), "$T_a$, $h_a$", PALE_ORANGE)
    sketch.text(3.2, 5.8, "secondary system,\non any floor", "right")
    sketch.text(3.2, 3.1, "first period $T_b$\ndamping $h_b$\nstrength $C_y$", "right")
    for height, label, colour in ((5.85, "$S_{af}$", ORANGE), (4.87, "PFA", BLUE)):
        sketch.arrow((6.6, height), (7.4, height), colour)
        sketch.text(7.6, height, label, "left", colour)
    sketch.text(6.8, 2.35, "drift of storey 2:\n$u_2 - u_1$", "left", BLUE)
    return sketch


def isolated_building() -> Sketch:
    """A shear building on bearings and two dampers."""
    sketch = Sketch(12, 7.6)
    sketch.ground(4.2, 10.2, 1.1)
    sketch.line([(5, 1.1), (5, 3.4)], linewidth=3, solid_capstyle="butt")
    sketch.line([(8, 1.4), (8, 3.8)], linewidth=3, solid_capstyle="butt")
    sketch.spring(5, 8, 3.1)
    sketch.dashpot(5, 8, 2.4)
    sketch.spring(5, 6.5, 1.7)
    sketch.slider(6.5, 8, 1.7)
    devices = {
        3.1: ("bearings: $T_f$", "$Q_e$"),
        2.4: ("viscous damper: $h_v$", "$Q_v$"),
        1.7: ("hysteretic damper: $C_d$, $d_y$", "$Q_h$"),
    }
    for height, (device, force) in devices.items():
        sketch.text(4.8, height, device, "right")
        sketch.text(8.2, height, force, "left", ORANGE)
    sketch.text(9.2, 2.4, "storey 0: the\nisolation layer", "left")
    sketch.box((5.3, 3.8), (3, 0.45), "isolation floor")
    sketch.storeys(5.3, 4.25, ["", "", ""])
    sketch.text(6.8, 4.52, "storey 1")
    sketch.text(4.8, 5.8, "total mass $M$\nperiod $T_0$ on a fixed base", "right")
    sketch.arrow((8.4, 4.02), (9.2, 4.02))
    sketch.text(9.4, 4.02, r"$\delta$, $V$", "left", BLUE)
    return sketch


def soil_column() -> Sketch:
    """Layers of soil on bedrock, beside an outcrop of the bedrock."""
    sketch = Sketch(11, 5.6)
    sketch.box((0.3, 0.2), (10.4, 1.3), r"bedrock: $V_B$, $\rho_B$", PALE_GREY)
    for number, fill in ((3, "#e2c9a6"), (2, "#eedcc0"), (1, "#f8eedc")):
        bottom = 4.5 - number
        label = rf"$V_{number}$, $\rho_{number}$, $G(\gamma)$, $h(\gamma)$"
        sketch.box((5.5, bottom), (4, 1), label, fill)
        sketch.arrow((9.8, bottom), (9.8, bottom + 1), GREY, "<|-|>")
        sketch.text(10, bottom + 0.5, f"$H_{number}$", "left")
    motions = ((2.2, 1.75, "outcrop motion (input)", BLUE), (7.5, 4.75, "surface motion", ORANGE))
    for x, y, label, colour in motions:
        sketch.arrow((x - 0.6, y), (x + 0.6, y), colour, "<|-|>")
        sketch.text(x, y + 0.45, label, colour=colour)
    sketch.arrow((5.1, 1.6), (5.1, 4.4), GREY)
    sketch.text(4.9, 3.6, "shear waves", "right")
    return sketch


SKETCHES = (
    secondary_system,
    two_oscillators,
    bilinear_loop,
    shear_building,
    isolated_building,
    soil_column,
)


def main() -> None:
    """Save each sketch as ``docs/images/model-<name>.png``."""
    with tempfile.TemporaryDirectory() as folder:
        for draw in SKETCHES:
            name = f"model-{draw.__name__.replace('_', '-')}.png"
            draw().figure.savefig(Path(folder, name), dpi=DPI)
            save_small(Path(folder, name), name)


if __name__ == "__main__":
    main()
