"""From rows of text to named columns, each with its role."""
