"""Long records, many channels and large frames. Each function yields rows of the table."""

import tracemalloc

import numpy as np
import scipy.fft

from .. import problems, workloads
from ..certified import certified_fit
from ..measure import best_time
from .rows import peak_memory, plain, ratio

_PADDING = 16  # About what a periodogram needs to place a peak within a small part of a bin.


def million(n=1_000_000):
    Y, subject = workloads.one_long_channel(n), f"Default fit of 20 lines at N={n:,}"
    yield ratio(subject, best_time(workloads.fit_long_channel, Y), *_padded_fft(n))
    yield plain(
        f"{subject}, peak of its own allocations", f"{_traced_megabytes(workloads.fit_long_channel, Y):,.0f} MB"
    )
    yield peak_memory(subject, workloads.fit_long_channel, Y)


def long_record(n=65_000):
    Y, shorter, known = problems.long_record(n), problems.long_record(n // 10), {"noise_std": problems.NOISE_STD}
    subject, seconds = f"Fit at N={n:,}", best_time(certified_fit, Y, **known)
    channels = np.ascontiguousarray(Y.T)  # The layout in which the FFT is fastest.
    yield ratio(subject, seconds, "FFT of 4 channels padded to 2^20", best_time(np.fft.fft, channels, 1 << 20))
    yield ratio(subject, seconds, f"fit at N={len(shorter):,}", best_time(certified_fit, shorter, **known))
    yield peak_memory(subject, certified_fit, Y, **known)


def many_channels(n_channels=100_000):
    Y, fewer = problems.many_channels(n_channels), problems.many_channels(n_channels // 10)
    subject, seconds = f"Fit at N={len(Y)}, L={n_channels:,}", best_time(certified_fit, Y)
    yield ratio(subject, seconds, f"fit at L={fewer.shape[1]:,}", best_time(certified_fit, fewer))
    yield ratio(subject, seconds, "one product Y Y^H", best_time(lambda: Y @ Y.conj().T))


def uneven(n=50_000):
    stamped, even = (best_time(workloads.long_real_fit(n, sampling)) for sampling in ("uneven", "grid"))
    yield ratio(f"10 real tones at {n:,} uneven times", stamped, "the same on a grid", even)


def band(n=500_000):
    whole, narrow = (best_time(workloads.long_real_fit(n, sampling)) for sampling in ("grid", "band"))
    yield ratio(f"10 real tones at N={n:,}", whole, f"`band={workloads.NARROW_BAND}`, which holds one", narrow)


def planar(side=128):
    padded = np.ones((_PADDING * side,) * 2, complex)
    yield ratio(
        f"`PlanarLines`, 10 waves in a {side} × {side} frame",
        best_time(workloads.planar_fit(side)),
        f"2-D FFT padded to {len(padded)} × {len(padded)}",
        best_time(scipy.fft.fft2, padded, budget=1),
    )


def damped(n=16_000):
    yield ratio(f"`DampedLines`, 10 modes at N={n:,}", best_time(workloads.damped_fit(n)), *_padded_fft(n))


def misfits(shrink=1):
    unit = _fft(20)
    for name, (make, n) in workloads.MISFITS.items():
        y = make(n // shrink)
        subject, seconds = f"Default fit of a {name} at N={len(y):,}", best_time(workloads.fit_misfit, y, budget=2)
        yield ratio(subject, seconds, *unit)
        limit = seconds / 4
        yield ratio(
            f"{subject}, cut short", best_time(workloads.fit_misfit, y, limit, budget=1), "its `max_time`", limit
        )


def oboe(n=150_000):
    for kind, is_regular in (("wandering partials", False), ("partials with a regular vibrato", True)):
        seconds = best_time(workloads.fit_misfit, workloads.oboe_note(n, is_regular), budget=2)
        yield ratio(f"Default fit of a note of 12 {kind} at N={n:,}", seconds, *_fft(20))


def _padded_fft(n):
    return _fft((_PADDING * n - 1).bit_length())


def _fft(exponent):
    return f"FFT of 2^{exponent} points", best_time(scipy.fft.fft, np.ones(1 << exponent, complex), budget=1)


def _traced_megabytes(function, *arguments):
    tracemalloc.start()
    try:
        function(*arguments)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
