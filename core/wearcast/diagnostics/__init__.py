"""Which sensors tell the health states apart, and which state a unit is in."""

from wearcast.diagnostics.candidates import Candidate
from wearcast.diagnostics.classifier import Classifier
from wearcast.diagnostics.design import design_network
from wearcast.diagnostics.detection import Detection
from wearcast.diagnostics.monitor import Diagnosis, StateMonitor
from wearcast.diagnostics.network_design import NetworkDesign
from wearcast.diagnostics.rows import UNKNOWN
from wearcast.diagnostics.storage import load_classifier, save_classifier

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
