"""The old homes of classes that released pickles name."""

import sys

from ._time import timeline

sys.modules[f"{__package__}._inputs.timeline"] = timeline
