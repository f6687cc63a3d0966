"""Pictures of the results. Most are drawn by a result's own ``plot()``; matplotlib is loaded only then."""

from wearcast.plot.life import mean_cumulative_plot, probability_plot

__all__ = ["mean_cumulative_plot", "probability_plot"]
