"""Elastic floor spectra by matrix exponentials of the whole system, with no use of modes."""

import numpy as np
from scipy.linalg import eigh, expm


def shear_matrices(masses, stiffnesses, Tb, hb, damping):
    """M, C and K of a shear building with the first period Tb."""
    M = np.diag(np.array(masses, float))
    drifts = np.eye(len(M)) - np.eye(len(M), k=-1)
    K = drifts.T * stiffnesses @ drifts
    squares, shapes = eigh(K, M)
    K = K * (2 * np.pi / Tb) ** 2 / squares[0]
    omega = 2 * np.pi / Tb * np.sqrt(squares / squares[0])
    first, other = omega[0], omega[min(2, len(M) - 1)]
    C = {
        "rayleigh": 2 * hb * (first * other * M + K) / (first + other),
        "stiffness": 2 * hb / first * K,
        "modal": M @ shapes * (2 * hb * omega) @ shapes.T @ M,
    }[damping]
    return M, C, K


def exact_peaks(acc, dt, matrices, Ta, ha, substeps, tail, samples_only=False):
    """Saf as (Ta, floor), then PFA and drift by floor."""
    M, C, K = matrices
    n, omega = len(M), 2 * np.pi / np.repeat(Ta, len(M))
    size = 2 * n + 2 * omega.size
    u, v, x, w = np.split(np.eye(size + 2)[:size], [n, 2 * n, 2 * n + omega.size])
    ground, slope = np.eye(size + 2)[size:]
    floor = -np.linalg.solve(M, K @ u + C @ v)
    secondary = -(omega**2)[:, None] * x - (2 * ha * omega)[:, None] * w
    rates = [v, floor - ground, w, secondary - np.tile(floor, (len(Ta), 1)), slope, 0 * slope]
    step = expm(np.vstack(rates) * dt / substeps)
    outputs = [np.vstack([secondary, floor, np.diff(u, axis=0, prepend=0)])]
    for _ in range(0 if samples_only else substeps - 1):
        outputs.append(outputs[-1] @ step)
    step = np.linalg.matrix_power(step, substeps)

    record = np.pad(acc, (0, 1 + int(tail / dt)))
    states = np.zeros((record.size, size + 2))
    for i in range(record.size - 1):
        states[i, size:] = record[i], (record[i + 1] - record[i]) / dt
        states[i + 1] = step @ states[i]
    states = states[: len(acc)] if samples_only else states
    peaks = np.max([np.abs(states @ output.T).max(axis=0) for output in outputs], axis=0)
    return peaks[: -2 * n].reshape(len(Ta), n), peaks[-2 * n : -n], peaks[-n:]
