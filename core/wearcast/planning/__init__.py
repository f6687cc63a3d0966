"""From remaining lives and costs to a maintenance plan."""

from wearcast.planning.backtesting import Backtest, PolicyResult, backtest
from wearcast.planning.decision import Costs, Decisions, decide
from wearcast.planning.fallback import fall_back
from wearcast.planning.fleet import Plan, plan
from wearcast.planning.scheduling import Schedule, schedule
from wearcast.planning.stock import Spares, spares

__all__ = [
    "Backtest",
    "Costs",
    "Decisions",
    "Plan",
    "PolicyResult",
    "Schedule",
    "Spares",
    "backtest",
    "decide",
    "fall_back",
    "plan",
    "schedule",
    "spares",
]
