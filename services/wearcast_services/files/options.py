"""What the user can say about a file that the file doesn't say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    """``columns`` maps Wearcast's column names to the file's."""

    columns: Mapping[str, str] = field(default_factory=dict)
