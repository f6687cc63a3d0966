"""Sensor events as readings."""

from wearcast.prognostics.vibration import vibration_features
from wearcast_services.config.waveforms import WaveformSettings
from wearcast_services.engine.fleet import Fleet
from wearcast_services.events.types import Reading, Signal


def as_reading(signal: Signal, fleet: Fleet) -> Reading:
    """A waveform of the sensor ``x`` reads as ``x_rms``, ``x_kurtosis`` and so on."""
    if isinstance(signal, Reading):
        return signal
    settings = fleet.config.waveforms.get(signal.sensor, WaveformSettings())
    features = vibration_features(
        signal.samples, signal.sample_rate, settings.bands, settings.fault_frequencies
    )
    values: dict[str, float | None] = {f"{signal.sensor}_{name}": value for name, value in features.items()}
    return Reading(
        asset=signal.asset, component=signal.component, usage=signal.usage, time=signal.time, values=values
    )
