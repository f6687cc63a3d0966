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
    """Write a classifier to a file, which the service can also use. The file is replaced whole or not at all.

    Parameters
    ----------
    classifier : Classifier
        The classifier.
    path : str or path
        The file to write.

    Examples
    --------
    >>> import tempfile
    >>> from wearcast.datasets import simulated_states
    >>> from wearcast.diagnostics import Classifier, save_classifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_classifier(Classifier.fit(simulated_states()), f"{folder}/states.model")
    """
    write_atomically(Path(path), classifier_to_bytes(classifier))


def load_classifier(path: str | PathLike[str]) -> Classifier:
    """Read a classifier that `save_classifier` or ``wearcast sensors`` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Classifier
        The classifier.

    Raises
    ------
    InputError
        If the file is damaged, holds something else, or was written by a newer Wearcast.

    Examples
    --------
    >>> import tempfile
    >>> from wearcast.datasets import simulated_states
    >>> from wearcast.diagnostics import Classifier, load_classifier, save_classifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_classifier(Classifier.fit(simulated_states()), f"{folder}/states.model")
    ...     load_classifier(f"{folder}/states.model").states
    ('healthy', 'worn bearing', 'blocked')
    """
    return classifier_from_bytes(Path(path).read_bytes(), str(path))
