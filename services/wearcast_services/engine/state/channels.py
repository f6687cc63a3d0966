"""What a sample's channels mean under the config: aliases, units, a meter sent as a tag, and waveforms."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from msgspec.structs import replace

from wearcast._types import Ints
from wearcast.io import limits
from wearcast.io.words import is_meter_tag
from wearcast.monitoring.vibration import vibration_features
from wearcast_services.config.fleet import AssetType, FleetConfig
from wearcast_services.config.sensors import SensorRule, WaveformSettings
from wearcast_services.events.alarms import is_alarm
from wearcast_services.events.samples import Samples, channel_name, samples_of, split_channel
from wearcast_services.events.types import Reading, Waveform

_WAVEFORM = "\0waveform "  # begins the note of a sample that stands for one


def as_configured(samples: Samples, rules: Sequence[SensorRule], kind: AssetType) -> Samples:
    """Samples are stored as they were sent, so that a change of these rules holds for the past too."""
    for rule in rules:
        samples = _ruled(samples, rule)
    if kind.clock == "calendar":
        return replace(samples, usage=np.where(np.isnan(samples.hours), samples.usage, np.nan))
    if (meter := _meter_channel(samples.names, kind.meter)) is None:
        return samples
    cells = np.flatnonzero(
        meter[samples.channel] & (samples.value >= 0) & (samples.value <= limits.LARGEST_NUMBER)
    )
    tagged = np.full(len(samples), np.nan)
    tagged[samples.starts.searchsorted(cells, "right") - 1] = samples.value[cells]
    return replace(samples, usage=np.where(np.isnan(samples.usage), tagged, samples.usage))


@lru_cache(4096)
def columns_of(channels: tuple[str, ...], component: str | None, sensors: tuple[str, ...]) -> Ints:
    """For each channel, its place among a component's ``sensors``, or −1.

    Exports differ in letter case: ``VIB`` today is the ``Vib`` that the model was trained on.
    With no component, ``sensors`` are channels, and one that names no component stands for any's.
    """
    folded = {sensor.casefold(): place for place, sensor in enumerate(sensors)}
    exact = {sensor: place for place, sensor in enumerate(sensors)}
    if component is None:
        spellings = ((name, name.casefold(), split_channel(name)[1].casefold()) for name in channels)
        return np.array([exact.get(a, folded.get(b, folded.get(c, -1))) for a, b, c in spellings], np.int64)
    places = [
        exact.get(sensor, folded.get(sensor.casefold(), -1)) if owner in (None, component) else -1
        for owner, sensor in map(split_channel, channels)
    ]
    return np.array(places, np.int64)


def channel_rows(channels: tuple[str, ...], component: str, sensors: tuple[str, ...]) -> dict[str, list[int]]:
    """The reverse of ``columns_of``: the channels of each sensor that has any."""
    rows: dict[str, list[int]] = {}
    for row, column in enumerate(columns_of(channels, component, sensors).tolist()):
        if column >= 0:
            rows.setdefault(sensors[column], []).append(row)
    return rows


def sensors_of(channels: Sequence[str], component: str) -> list[str]:
    named = map(split_channel, channels)
    return list(
        dict.fromkeys(
            sensor for owner, sensor in named if owner in (None, component) and not is_alarm(sensor)
        )
    )


def waveform_sample(waveform: Waveform, config: FleetConfig) -> Samples:
    """A waveform of the sensor ``x`` reads as ``x_rms``, ``x_kurtosis`` and so on."""
    settings = config.waveforms.get(waveform.sensor, WaveformSettings())
    features = vibration_features(
        waveform.samples, waveform.sample_rate, settings.bands, settings.fault_frequencies
    )
    digest = hashlib.sha256(np.array([waveform.sample_rate, *waveform.samples]).tobytes()).hexdigest()[:16]
    reading = Reading(
        asset=waveform.asset,
        component=waveform.component,
        usage=waveform.usage,
        time=waveform.time,
        id=waveform.id,
        note=f"{_WAVEFORM}{digest} {waveform.note}",
        values={f"{waveform.sensor}_{name}": value for name, value in features.items()},
    )
    return samples_of([reading])


def are_waveforms(samples: Samples) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    return np.array([_WAVEFORM in label for label in samples.labels or [""] * len(samples)], bool)


@lru_cache(4096)
def _meter_channel(
    channels: tuple[str, ...], stated: str | None
) -> np.ndarray[tuple[int], np.dtype[np.bool_]] | None:
    found = [name.casefold() == stated.casefold() if stated else is_meter_tag(name) for name in channels]
    return np.array(found, bool) if any(found) else None


def _ruled(samples: Samples, rule: SensorRule) -> Samples:
    named = list(map(split_channel, samples.names))
    sent = np.array([sensor.casefold() == rule.sent_as.casefold() for _, sensor in named], bool)
    if not sent.any():
        return samples
    cells = sent[samples.channel] & np.repeat(
        rule.covers(samples.hours, samples.usage), np.diff(samples.starts)
    )
    renamed = [channel_name(owner, rule.name) for (owner, _), ruled in zip(named, sent, strict=True) if ruled]
    names = tuple(dict.fromkeys([*samples.names, *renamed]))
    target = np.zeros(len(samples.names), np.int32)
    target[sent] = [names.index(name) for name in renamed]
    channel = np.where(cells, target[samples.channel], samples.channel)
    value = np.where(cells, rule.convert(samples.value), samples.value)
    return replace(samples, channel=channel, value=value, names=names).trimmed()
