"""How the library takes tables: from a DataFrame as from a file."""
