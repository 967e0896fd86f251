"""The old homes and layouts of what released pickles name."""

import sys
from abc import ABC
from typing import Any

from ._time import timeline
from .distribution import _interface
from .models import _engine
from .models._auto import TwoSpeedDynamics, TwoSpeedParameters
from .models._bootstrap import Bootstrap, BootstrapDynamics
from .models._garch import GarchDynamics, GarchParameters
from .models._stochastic_volatility import VolatilityDynamics, VolatilityParameters


class _Recipe(ABC):  # noqa: B024
    """Opens as the `Dynamics` of its numbered process, with which it must share a base."""

    def __setstate__(self, fields: list[Any]) -> None:
        process, values, (table, _), first, last, substeps = fields
        values = values.tolist()
        new: _engine.Dynamics
        if process == 0:
            garch = GarchParameters(*values)
            new = GarchDynamics(table=table, parameters=garch, variance=first, last=last)
        elif process == 3:
            new = BootstrapDynamics(history=table[0], restart=values[0])
        elif process == 4:
            auto = TwoSpeedParameters(*values)
            new = TwoSpeedDynamics(table=table, parameters=auto, first_states=first)
        else:
            volatility = VolatilityParameters(*values)
            new = VolatilityDynamics(parameters=volatility, cir=process == 2, factor=first)
        vars(self).update(vars(new), substeps=substeps)
        self.__class__ = type(new)  # type: ignore[assignment]


_engine.Recipe = _Recipe  # type: ignore[attr-defined]
Bootstrap._first_places = None  # type: ignore[attr-defined]  # A recipe looks it up as it opens.
sys.modules[f"{__package__}.distribution._gev"] = _interface
sys.modules[f"{__package__}._inputs.timeline"] = timeline
