"""What all settings share, in a config file or as flags."""

from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

from wearcast.io import limits

Name: TypeAlias = Annotated[str, Meta(min_length=1, max_length=limits.NAME_LENGTH)]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=1e300)]
NonNegative: TypeAlias = Annotated[float, Meta(ge=0, le=1e300)]
Probability: TypeAlias = Annotated[float, Meta(gt=0, lt=1)]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A TOML table. To refuse a combination of keys, raise ValueError in ``__post_init__``."""
