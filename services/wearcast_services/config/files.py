"""How the user's own files are read."""

from wearcast_services.config.section import Section


class FileSettings(Section, frozen=True):
    """One ``[[files]]`` entry: ``columns`` maps Wearcast's column names to those of matching files."""

    match: str = "*"
    columns: dict[str, str] = {}
