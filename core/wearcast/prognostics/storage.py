"""Remaining-life models as bytes and files."""

from os import PathLike
from pathlib import Path
from typing import Any

from wearcast._display import shown
from wearcast._model_file import seal, unseal, write_atomically
from wearcast.prognostics.classic.model import ClassicModel
from wearcast.prognostics.degradation.model import DegradationModel
from wearcast.prognostics.lifetimes import AgeModel
from wearcast.prognostics.model import RulModel
from wearcast.prognostics.similarity.model import BayesModel
from wearcast.prognostics.stack.model import StackModel

_TOO_SURE = "the classic method's intervals are far too narrow to plan by"
_KINDS: dict[str, type[Any]] = {
    StackModel.method: StackModel,
    BayesModel.method: BayesModel,
    ClassicModel.method: ClassicModel,
    DegradationModel.method: DegradationModel,
    AgeModel.method: AgeModel,
}


def _facts(model: RulModel) -> dict[str, object]:
    report = model.report
    return {
        "method": model.method,
        "lives": len(model.library),
        "sensors": model.sensors,
        "typical_life": model.typical_life,
        "rmse": report and report.validated.rmse,
        "rmse_by_age_alone": report and report.age_only.rmse,
        "warnings": (_TOO_SURE,) if model.method == ClassicModel.method else report and report.warnings,
    }


for _kind in _KINDS.values():  # every kind shows the same facts
    shown(_kind)._facts = _facts


def model_to_bytes(model: RulModel) -> bytes:
    return seal(model.method, model)


def model_from_bytes(data: bytes, name: str = "the stored model") -> RulModel:
    model: RulModel = unseal(data, _KINDS, name)
    return model


def save_model(model: RulModel, path: str | PathLike[str]) -> None:
    """Write a model to a file, which ``wearcast predict`` and the service can also use.

    The file holds no code, and later releases can read it. It is replaced whole or not at all.

    Parameters
    ----------
    model : RulModel
        The model.
    path : str or path
        The file to write.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> import tempfile
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import save_model, train
    >>> model = train(simulated_fleet(6), method="classic")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(model, f"{folder}/pumps.model")
    """
    write_atomically(Path(path), model_to_bytes(model))


def load_model(path: str | PathLike[str]) -> RulModel:
    """Read a model that `save_model` or ``wearcast train`` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    RulModel
        The model.

    Raises
    ------
    InputError
        If the file is damaged, holds something else, or was written by a newer Wearcast.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> import tempfile
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import load_model, save_model, train
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(train(simulated_fleet(6), method="classic"), f"{folder}/pumps.model")
    ...     load_model(f"{folder}/pumps.model").method
    'classic'
    """
    return model_from_bytes(Path(path).read_bytes(), str(path))
