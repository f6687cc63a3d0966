"""Classifiers as bytes and files."""

from os import PathLike
from pathlib import Path

from wearcast._model_file import seal, unseal, write_atomically
from wearcast.diagnostics.classifier.mahalanobis import Classifier

_KIND = "classifier"


def classifier_to_bytes(classifier: Classifier) -> bytes:
    return seal(_KIND, classifier)


def classifier_from_bytes(data: bytes, name: str = "the stored classifier") -> Classifier:
    classifier: Classifier = unseal(data, {_KIND: Classifier}, name)
    return classifier


def save_classifier(classifier: Classifier, path: str | PathLike[str]) -> None:
    write_atomically(Path(path), classifier_to_bytes(classifier))


def load_classifier(path: str | PathLike[str]) -> Classifier:
    return classifier_from_bytes(Path(path).read_bytes(), str(path))
