"""Importing uploaded files with no terminal: what `init` would guess is put as plain questions."""
