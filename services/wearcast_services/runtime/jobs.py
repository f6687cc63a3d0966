"""The background jobs of ``serve``."""

from pathlib import Path

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.registry import ASSET_LEARNERS, TYPE_LEARNERS
from wearcast_services.planning.cache import PlanCache
from wearcast_services.runtime.background import Job
from wearcast_services.runtime.learning.assets import AssetLearner
from wearcast_services.runtime.learning.monitors import Learner
from wearcast_services.runtime.learning.populations import refresh_populations, review_types
from wearcast_services.runtime.learning.registry import install_files
from wearcast_services.runtime.learning.trainer import Trainer
from wearcast_services.runtime.notify.dispatch import Dispatcher
from wearcast_services.store.database import Store


def service_jobs(plans: PlanCache, dashboard: str | None = None) -> list[Job]:
    return [
        Job("notifications", 0.25, Dispatcher(dashboard), heavy=False),
        Job("model files", 1.0, _FileWatch(), heavy=False),
        Job("populations", 1.0, refresh_populations),
        Job("type alerts", 2.0, review_types),
        *(Job(f"learning ({m.name})", 2.0, Learner(m)) for m in TYPE_LEARNERS),
        Job("training", 2.0, Trainer()),
        *(
            Job(f"learning ({m.name})", 1.0, AssetLearner(m), heavy=False)  # it paces itself
            for m in ASSET_LEARNERS
        ),
        Job("plan", 45.0, lambda _, fleet: plans.keep_ready(fleet), heavy=False),
    ]


class _FileWatch:
    """A model file that is replaced takes effect. One that is absent may be on another machine."""

    def __init__(self) -> None:
        self._seen: object = None

    def __call__(self, store: Store, fleet: Fleet) -> None:
        named = (name for t in fleet.config.component_types.values() for name in (t.model, t.classifier))
        paths = [Path(name) for name in named if name]
        if all(path.exists() for path in paths):
            seen, self._seen = self._seen, [(path, path.stat().st_mtime_ns) for path in paths]
            if seen != self._seen:
                try:
                    install_files(store, fleet.config)
                except OSError:
                    self._seen = seen
                    raise
