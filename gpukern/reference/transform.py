"""FFT convolution on the CPU."""

from gpukern.arguments import Array


def convolve(signals: Array, kernels: Array, size: int) -> Array:
    from scipy import fft

    product = fft.rfft(signals, size)[:, None] * fft.rfft(kernels, size)
    histories: Array = fft.irfft(product, size)
    return histories
