"""Remaining useful life from sensor histories."""

from wearcast.monitoring.vibration import vibration_features
from wearcast.prognostics.evaluation.risk import RiskScores
from wearcast.prognostics.evaluation.validation import Evaluation, evaluate
from wearcast.prognostics.explanation import Explanation
from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.model import RulModel, explain, predict
from wearcast.prognostics.predictions import Explanations, Predictions
from wearcast.prognostics.remaining_life import RemainingLife
from wearcast.prognostics.report import TrainingReport
from wearcast.prognostics.sbl import SparseCurve, fit_sparse_curve
from wearcast.prognostics.storage import load_model, save_model
from wearcast.prognostics.training import train

__all__ = [
    "Evaluation",
    "Explanation",
    "Explanations",
    "History",
    "Predictions",
    "RemainingLife",
    "RiskScores",
    "RulModel",
    "SparseCurve",
    "TrainingReport",
    "Unit",
    "evaluate",
    "explain",
    "fit_sparse_curve",
    "load_model",
    "predict",
    "save_model",
    "train",
    "vibration_features",
]
