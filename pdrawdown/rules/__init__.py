"""Rules that set an exposure from what is known at each close, for `control` to replay."""

from ._interface import Account, Rule
from ._standard import Floor, Ladder, Stop, TargetVolatility

__all__ = ["Account", "Floor", "Ladder", "Rule", "Stop", "TargetVolatility"]
