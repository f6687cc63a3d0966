"""A lognormal life model, for ``wearcast life bearings.csv --likelihood lognormal.py``."""

import numpy as np
from scipy.special import log_ndtr

START = {"median": 5000.0, "sigma": 1.0}
BOUNDS = {"median": (0, np.inf), "sigma": (0, np.inf)}


def log_density(usage, failed, count, entry, median, sigma):
    score, entry_score = np.log(usage / median) / sigma, np.log(entry / median) / sigma
    log_ending = np.where(failed, -(score**2) / 2 - np.log(sigma), log_ndtr(-score))
    log_prior = -np.log(median) - np.log(median / 5000) ** 2 / 18 - np.log(sigma) - np.log(sigma) ** 2 / 2
    return count @ (log_ending - log_ndtr(-entry_score)) + log_prior
