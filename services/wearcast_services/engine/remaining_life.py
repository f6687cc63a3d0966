"""Assessing remaining life."""

from collections.abc import Sequence

import numpy as np

from wearcast.prognostics.remaining_life import failure_probabilities, rul_summaries
from wearcast_services.engine.fleet import TypeKnowledge
from wearcast_services.engine.subject import Subject, distribution


def assess_remaining_life(subjects: Sequence[Subject], knowledge: TypeKnowledge) -> None:
    model = knowledge.model
    running = []
    for subject in subjects:
        status = subject.report["status"]
        subject.report.update(rul_basis=None, rul_warnings=[], health=None, risk=float(status == "failed"))
        if status != "running":
            subject.lacks("rul", f"the component has {status}")
        elif model is None:
            subject.lacks("rul", "its type has no model")
        else:
            running.append(subject)
    if model is None or not running:
        return
    ages = np.array([s.state.latest - s.component.tracks["rul"].birth for s in running])
    for subject, life in zip(running, model.assess([s.track("rul") for s in running], ages), strict=True):
        if life is None:
            subject.lacks("rul", "no readings in this life yet")
            continue
        subject.quantiles = life.quantiles
        subject.report.update(
            rul=distribution(rul_summaries(life.quantiles[None])[0].tolist()),
            risk=float(failure_probabilities(life.quantiles[None], knowledge.horizon)[0]),
            rul_basis=life.basis,
            rul_warnings=life.warnings,
            health=life.health,
        )
