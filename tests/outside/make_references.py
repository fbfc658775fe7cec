"""Makes ``references.json`` with OpenSeesPy and pystrata. It uses no code of quakecube.

Run it with the Python of the benchmarks' peers, in the folder ``tests``:
``../.venv-peers/bin/python -m outside.make_references``
"""

import ctypes
import importlib
import importlib.util
import json
import tempfile
from importlib.metadata import version
from itertools import product
from pathlib import Path

import numpy as np
import pystrata
from support.reference import G, shaking

SEEDS, SAMPLES, DT = (11, 12), 800, 0.01
SUBSTEPS, FREE_SECONDS = 40, 15
# The mass of the secondary system over that of the building.
LIGHT = 1e-7
STRAINS = np.geomspace(1e-6, 3e-2, 19)
SOIL = {
    "strain": STRAINS.tolist(),
    "modulus_ratio": (1 / (1 + STRAINS / 0.0015)).tolist(),
    "damping": (0.02 + 0.18 * STRAINS / (STRAINS + 0.0015)).tolist(),
}
SITE = {
    "soils": {"clay": SOIL},
    "layers": [
        {"thickness": 3, "vs": vs, "density": 1700, "soil": "clay"} for vs in (130, 160, 200, 260)
    ],
    "bedrock": {"vs": 500, "density": 2000, "damping": 0.01},
    "max_frequency": 0,
    "tolerance": 1e-6,
}


def load_opensees():
    """Its Linux wheel ships these libraries, but does not find them."""
    folder = Path(importlib.util.find_spec("openseespylinux").origin).parent / "lib"
    for name in ("libquadmath.so.0", "libgfortran.so.4", "libblas.so.3", "liblapack.so.3"):
        if (folder / name).is_file():
            ctypes.CDLL(str(folder / name), ctypes.RTLD_GLOBAL)
    return importlib.import_module("openseespy.opensees")


def chain_peaks(acc, masses, stiffnesses, dashpots, plastic=None):
    """Peak displacement, velocity and absolute acceleration of each mass of a shear chain.

    ``plastic`` is the stiffness and yield displacement of an element in the lowest storey.
    """
    ops = load_opensees()
    floors = range(1, len(masses) + 1)
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    for floor, mass, k, c in zip(floors, masses, stiffnesses, dashpots, strict=True):
        ops.node(floor, 0.0, "-mass", mass)
        ops.uniaxialMaterial("Elastic", floor, k, c)
        ops.element("zeroLength", floor, floor - 1, floor, "-mat", floor, "-dir", 1)
    if plastic:
        ops.uniaxialMaterial("ElasticPP", 100, *plastic)
        ops.element("zeroLength", 100, 0, 1, "-mat", 100, "-dir", 1)
    ops.timeSeries("Path", 1, "-dt", DT, "-values", *acc.tolist(), 0.0)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    with tempfile.TemporaryDirectory() as folder:
        files = {name: f"{folder}/{name}" for name in ("disp", "vel", "accel")}
        for name, file in files.items():
            ground = ("-timeSeries", 1) if name == "accel" else ()
            nodes = ("-node", *floors, "-dof", 1)
            ops.recorder("EnvelopeNode", "-file", file, "-precision", 9, *ground, *nodes, name)
        ops.constraints("Plain")
        ops.numberer("Plain")
        ops.system("FullGeneral")
        ops.test("NormDispIncr", 1e-13, 50)
        ops.algorithm("Newton")
        ops.integrator("Newmark", 0.5, 0.25)
        ops.analysis("Transient")
        assert ops.analyze(SUBSTEPS * (acc.size + int(FREE_SECONDS / DT)), DT / SUBSTEPS) == 0
        ops.wipe()
        return [np.loadtxt(file, ndmin=2)[-1] for file in files.values()]


def opensees_cases(acc):
    """Each case is a function of quakecube, its arguments, and the results of OpenSees."""
    for period, damping in product((0.15, 0.6, 2.5), (0.02, 0.2)):
        omega = 2 * np.pi / period
        peaks = chain_peaks(acc, [1], [omega**2], [2 * damping * omega])
        results = dict(zip(("Sd", "Sv", "Sa"), peaks, strict=True))
        yield "response_spectrum", {"period": period, "damping": damping}, results

    for Tb, Ta, hb, ha in [(0.4, 0.4, 0.05, 0.05), (0.4, 0.2, 0.03, 0.02), (0.5, 1.2, 0.1, 0.02)]:
        mass, omega = np.array([1, LIGHT]), 2 * np.pi / np.array([Tb, Ta])
        peaks = chain_peaks(acc, mass, mass * omega**2, 2 * mass * omega * [hb, ha])
        yield "floor_spectrum", {"Tb": Tb, "Ta": Ta, "hb": hb, "ha": ha}, {"Saf": peaks[2][1:]}

    for period, Cy, k2 in [(0.3, 0.1, 0.1), (0.6, 0.04, 0.0), (1.5, 0.01, 0.3)]:
        omega = 2 * np.pi / period
        k = omega**2
        peaks = chain_peaks(acc, [1], [k2 * k], [0.1 * omega], ((1 - k2) * k, Cy * G / k))
        results = dict(zip(("Sd", "Sv", "Sa"), peaks, strict=True))
        yield "bilinear_response", {"period": period, "damping": 0.05, "Cy": Cy, "k2": k2}, results

    # The isolation floor and two storeys, of which the upper is half as stiff.
    T0, Tf, hv, Cd, dy = 0.5, 3.0, 0.1, 0.01, 0.005
    lowest_eigenvalue = np.linalg.eigvalsh(3 * np.array([[1.5, -0.5], [-0.5, 0.5]]))[0]
    upper = np.array([1, 0.5]) * (2 * np.pi / T0) ** 2 / lowest_eigenvalue
    stiffnesses = [(2 * np.pi / Tf) ** 2, *upper]
    dashpots = [4 * np.pi * hv / Tf, *(0.02 * T0 / np.pi * upper)]
    disp, vel, floor_acc = chain_peaks(acc, [1 / 3] * 3, stiffnesses, dashpots, (Cd * G / dy, dy))
    arguments = {"T0": T0, "Tf": Tf, "hv": hv, "Cd": Cd, "dy": dy, "masses": 3}
    yield (
        "isolation_response",
        arguments,
        {"disp": disp[:1], "vel": vel[:1], "floor_acc": floor_acc},
    )


def pystrata_case(acc):
    site = pystrata.site
    site.COMP_MODULUS_MODEL = "dormieux"
    curves = [
        site.NonlinearProperty("clay", STRAINS, SOIL[name], param)
        for name, param in (("modulus_ratio", "mod_reduc"), ("damping", "damping"))
    ]
    layers = [
        site.Layer(site.SoilType("clay", x["density"] * G / 1000, *curves), x["thickness"], x["vs"])
        for x in SITE["layers"]
    ]
    rock = SITE["bedrock"]
    rock_type = site.SoilType("rock", rock["density"] * G / 1000, None, rock["damping"])
    profile = site.Profile([*layers, site.Layer(rock_type, 0, rock["vs"])])
    motion = pystrata.motion.TimeSeriesMotion("", "", DT, np.pad(acc, (0, 4096 - acc.size)) / G)
    solver = pystrata.propagation.EquivalentLinearCalculator(0.65, 1e-7, 200)
    outcrop = profile.location("outcrop", index=-1)
    solver(motion, profile, outcrop)
    transfer = solver.calc_accel_tf(outcrop, profile.location("outcrop", index=0))
    return {
        "PGA": float(motion.calc_peak(transfer) * G),
        "soil_peak_strain": [float(layer.strain_max) for layer in layers],
        "soil_modulus_ratio": [float(x.shear_mod / x.initial_shear_mod) for x in layers],
    }


if __name__ == "__main__":
    references = {
        "programs": {name: version(name) for name in ("openseespy", "pystrata")},
        "samples": SAMPLES,
        "dt": DT,
        "site": SITE,
        "structures": [],
        "columns": [],
    }
    for seed in SEEDS:
        # OpenSees starts with no relative acceleration, so the first sample is zero.
        acc = np.append(0, shaking(seed, SAMPLES))
        for function, arguments, results in opensees_cases(acc):
            listed = {name: values.tolist() for name, values in results.items()}
            case = {"seed": seed, "function": function, "arguments": arguments, "results": listed}
            references["structures"].append(case)
        references["columns"].append({"seed": seed, "results": pystrata_case(acc)})
    Path(__file__).with_name("references.json").write_text(json.dumps(references, indent=1) + "\n")
