"""Every monitor, in the order in which they assess a component."""

from wearcast_services.engine.monitors.base import AssetMonitor, Monitor
from wearcast_services.engine.monitors.diagnosis import Diagnosis
from wearcast_services.engine.monitors.hazard import Hazard
from wearcast_services.engine.monitors.missing_sensors import MissingSensors
from wearcast_services.engine.monitors.normal_behaviour import NormalBehaviour
from wearcast_services.engine.monitors.remaining_life import RemainingLife
from wearcast_services.engine.monitors.sensor_limits import IndexLimit, SensorLimits
from wearcast_services.engine.monitors.stuck_sensors import StuckSensors

MONITORS: tuple[Monitor, ...] = (
    RemainingLife(),
    Hazard(),
    Diagnosis(),
    StuckSensors(),
    MissingSensors(),
    IndexLimit(),
)
ASSET_MONITORS: tuple[AssetMonitor, ...] = (NormalBehaviour(), SensorLimits())
TYPE_LEARNERS = tuple(m for m in MONITORS if type(m).learn is not Monitor.learn)
ASSET_LEARNERS = tuple(m for m in ASSET_MONITORS if type(m).learn is not AssetMonitor.learn)
