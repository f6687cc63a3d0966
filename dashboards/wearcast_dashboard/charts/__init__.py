"""Altair charts. Field names are ours; names from the API are only ever values."""
