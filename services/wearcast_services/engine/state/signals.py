"""Sensor events as readings."""

from collections.abc import Sequence

from wearcast.monitoring.vibration import vibration_features
from wearcast_services.config.waveforms import WaveformSettings
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.ledger import is_retracted
from wearcast_services.events.types import Reading, Retract, Signal, Waveform


def standing_readings(
    signals: Sequence[Signal], retractions: Sequence[Retract], fleet: Fleet
) -> list[Reading]:
    if retractions:
        signals = [signal for signal in signals if not is_retracted(signal, retractions)]
    return [signal if isinstance(signal, Reading) else _features(signal, fleet) for signal in signals]


def _features(signal: Waveform, fleet: Fleet) -> Reading:
    """A waveform of the sensor ``x`` reads as ``x_rms``, ``x_kurtosis`` and so on."""
    settings = fleet.config.waveforms.get(signal.sensor, WaveformSettings())
    features = vibration_features(
        signal.samples, signal.sample_rate, settings.bands, settings.fault_frequencies
    )
    values: dict[str, float | None] = {f"{signal.sensor}_{name}": value for name, value in features.items()}
    return Reading(
        asset=signal.asset, component=signal.component, usage=signal.usage, time=signal.time, values=values
    )
