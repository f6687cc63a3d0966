"""The default model: similarity, a forest, a regression and age, blended by validation."""
