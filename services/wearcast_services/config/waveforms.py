"""The features to take from one sensor's waveforms."""

from wearcast._settings import NonNegative, Positive, Section


class WaveformSettings(Section, frozen=True):
    """Frequencies are in hertz."""

    bands: dict[str, tuple[NonNegative, Positive]] = {}
    fault_frequencies: dict[str, Positive] = {}

    def __post_init__(self) -> None:
        for name, (low, high) in self.bands.items():
            if low >= high:
                raise ValueError(f"band {name} must be [low, high]")
