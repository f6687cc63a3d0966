"""Remaining useful life from sensor histories."""

from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.model import RulModel, predict
from wearcast.prognostics.remaining_life import RemainingLife
from wearcast.prognostics.sbl import SparseCurve, fit_sparse_curve
from wearcast.prognostics.storage import load_model, save_model
from wearcast.prognostics.training import train

__all__ = [
    "History",
    "RemainingLife",
    "RulModel",
    "SparseCurve",
    "Unit",
    "fit_sparse_curve",
    "load_model",
    "predict",
    "save_model",
    "train",
]
