"""One interface for historical, simulated, fitted and exact drawdown distributions."""

from ._gev import GevDistribution
from ._interface import Distribution
from ._sample import SampleDistribution, SimulatedDistribution

__all__ = ["Distribution", "GevDistribution", "SampleDistribution", "SimulatedDistribution"]
