"""An inverse real Fourier transform that is the same on NumPy and CuPy."""

from typing import Any

from gpukern.arguments import DeviceArray


def inverse_transform(xp: Any, fourier: DeviceArray, size: int) -> DeviceArray:
    """``irfft`` along the last axis, to ``size`` samples. It may change ``fourier``.

    A real signal has no imaginary part at frequency 0 or at the Nyquist frequency. NumPy ignores
    those two parts. cuFFT reads them at some sizes, such as 2¹⁴, so they are set to zero.
    """
    for end in (0,) if size % 2 else (0, size // 2):
        fourier[..., end] = fourier[..., end].real.copy()
    return xp.fft.irfft(fourier, size)
