"""What a kind of component carries: models, priors, limits and costs."""

from wearcast_services.config.section import Positive, Section


class ComponentType(Section, frozen=True):
    model: str | None = None
    learn: bool = True
    horizon: Positive | None = None
