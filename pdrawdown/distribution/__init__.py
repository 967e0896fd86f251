"""One interface for historical, simulated, fitted and exact drawdown distributions."""

from ._interface import Distribution, GevDistribution
from ._sample import SampleDistribution, SimulatedDistribution

__all__ = ["Distribution", "GevDistribution", "SampleDistribution", "SimulatedDistribution"]
