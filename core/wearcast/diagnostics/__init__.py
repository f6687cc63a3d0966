"""Which sensors tell the health states apart, and which state a unit is in."""

from wearcast.diagnostics.classifier.debounce import Diagnosis, StateMonitor
from wearcast.diagnostics.classifier.mahalanobis import Classifier
from wearcast.diagnostics.classifier.storage import load_classifier, save_classifier
from wearcast.diagnostics.detection import Detection
from wearcast.diagnostics.rows import UNKNOWN
from wearcast.diagnostics.selection.candidates import Candidate
from wearcast.diagnostics.selection.design import design_network
from wearcast.diagnostics.selection.network_design import NetworkDesign

__all__ = [
    "UNKNOWN",
    "Candidate",
    "Classifier",
    "Detection",
    "Diagnosis",
    "NetworkDesign",
    "StateMonitor",
    "design_network",
    "load_classifier",
    "save_classifier",
]
