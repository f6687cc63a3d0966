"""The reliability of a given design: FORM, SORM, EDR, Monte Carlo and line sampling."""
