"""A vibration waveform as a few numbers, any of which can serve as a physical health index."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from wearcast._errors import InputError, require_positive
from wearcast._types import Floats

_NONE: Mapping[str, Any] = MappingProxyType({})
_HARMONICS = 3
_SLIP = 0.02  # rolling elements slip, so a fault's line lies a little off its computed frequency
_LEAST_PERIODS = 8
_HANN_HALF_WIDTH = 2  # bins


def vibration_features(
    samples: ArrayLike,
    sample_rate: float,
    bands: Mapping[str, tuple[float, float]] = _NONE,
    fault_frequencies: Mapping[str, float] = _NONE,
) -> dict[str, float]:
    """Reduce a vibration waveform to a few numbers, any of which can serve as a health index.

    Parameters
    ----------
    samples : array_like, shape (samples,)
        The waveform, in any unit. Its mean is taken out first.
    sample_rate : float
        The number of samples a second.
    bands : mapping of str to (float, float)
        Named ranges of frequency, in hertz.
    fault_frequencies : mapping of str to float
        Named rates at which a fault strikes, such as a bearing's outer-race frequency, in hertz.

    Returns
    -------
    dict of str to float
        ``rms`` and ``peak`` are in the waveform's unit. ``crest_factor`` is their ratio, and ``kurtosis`` is
        3 for Gaussian noise. ``band_NAME`` is the RMS within a band. ``envelope_NAME`` is the RMS of the
        envelope at a fault frequency and its next two harmonics. What the waveform can't tell is left out.

    Raises
    ------
    InputError
        If a sample is not a finite number, or a frequency or band is impossible.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.prognostics import vibration_features
    >>> tone = 2 * np.sin(2 * np.pi * 50 * np.arange(1000) / 1000)
    >>> features = vibration_features(tone, 1000, bands={"mains": (40, 60)})
    >>> {name: round(value, 3) for name, value in features.items()}
    {'rms': 1.414, 'peak': 2.0, 'crest_factor': 1.414, 'kurtosis': 1.5, 'band_mains': 1.414}
    """
    signal = _checked(samples, sample_rate, bands, fault_frequencies)
    if len(signal) < 2:
        return {}
    # Working on a signal of size one keeps squares and fourth powers from overflowing.
    scale = float(np.abs(signal).max()) or 1.0
    signal = signal / scale
    signal = signal - signal.mean() if np.ptp(signal) else np.zeros(len(signal))
    rms, peak = float(np.sqrt(np.mean(signal**2))), float(np.abs(signal).max())
    features = {"rms": rms * scale, "peak": peak * scale}
    if rms > 0:
        features |= {"crest_factor": peak / rms, "kurtosis": float(np.mean(np.square((signal / rms) ** 2)))}
    if bands:
        power = _power(signal)
        frequencies = np.arange(len(power)) * (sample_rate / len(signal))
        for name, (low, high) in bands.items():
            inside = (frequencies >= low) & (frequencies <= high)
            if low < sample_rate / 2 and inside.any():
                features[f"band_{name}"] = math.sqrt(power[inside].sum()) * scale
    for name, frequency in fault_frequencies.items():
        periods = frequency / sample_rate * len(signal)
        if periods >= _LEAST_PERIODS and frequency < sample_rate / 8:
            features[f"envelope_{name}"] = _envelope_rms(signal, periods) * scale
    return {name: value for name, value in features.items() if math.isfinite(value)}


def _checked(
    samples: ArrayLike, rate: float, bands: Mapping[str, tuple[float, float]], faults: Mapping[str, float]
) -> Floats:
    require_positive(sample_rate=rate, **{f"the fault frequency {name!r}": f for name, f in faults.items()})
    for name, (low, high) in bands.items():
        if not 0 <= low < high:
            raise InputError(f"the band {name!r} must run from a lower frequency, 0 or more, to a higher one")
    try:
        signal = np.asarray(samples, dtype=float)
    except (TypeError, ValueError):
        signal = np.array(np.nan)
    if signal.ndim != 1 or not np.isfinite(signal).all():
        raise InputError("a waveform must be a flat list of finite numbers")
    return signal


def _power(signal: Floats) -> Floats:
    """Mean square by frequency bin. The Hann window keeps a strong line out of distant bands."""
    window = np.sin(np.pi * np.arange(len(signal)) / len(signal)) ** 2
    power: Floats = np.abs(fft.rfft(signal * window)) ** 2 / (len(signal) * (window @ window))
    power[1 : (len(signal) + 1) // 2] *= 2
    return power


def _envelope_rms(signal: Floats, periods: float) -> float:
    """A fault's impacts ring the structure far above their own rate, so only that part is demodulated."""
    first = math.ceil(min(5 * periods, len(signal) / 4))
    analytic = np.zeros(len(signal), complex)
    ringing = slice(first, (len(signal) + 1) // 2)
    analytic[ringing] = 2 * fft.rfft(signal)[ringing]
    envelope = np.abs(fft.ifft(analytic))
    power = _power(envelope - envelope.mean())
    lines = periods * np.arange(1, _HARMONICS + 1)[:, None]
    near = np.abs(np.arange(len(power)) - lines) <= np.maximum(_SLIP * lines, _HANN_HALF_WIDTH)
    return math.sqrt(power[near.any(axis=0)].sum())
