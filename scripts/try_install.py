"""Use an installed pdrawdown: CED, interpreted and compiled, parity, bands and the report.

With --read-only, no compile cache can be written. This alters the install while it runs, so it is
only for the throwaway environments of `run.py package`.
"""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

installed = Path(find_spec("pdrawdown").origin).parent
assert installed.is_relative_to(Path.cwd()), f"{installed} is not a throwaway install"
read_only = "--read-only" in sys.argv
# A file where each cache folder should be stops even root, whom permissions do not.
blocks = [folder.with_name("__pycache__") for folder in installed.rglob("__init__.py")] * read_only
for block in blocks:
    shutil.rmtree(block, ignore_errors=True)
    block.touch()
    os.environ.update(HOME=str(block), XDG_CACHE_HOME=str(block))
os.environ.pop("NUMBA_CACHE_DIR", None)

import pdrawdown  # noqa: E402

panel = pdrawdown.datasets.panel()
prices = pdrawdown.datasets.sp500()["Close"]
first = prices.dd(kind="prices").ced()
assert abs(first - 0.36656547) < 1e-8
assert "numba" not in sys.modules
pdrawdown._compiled.force(compiled=True)  # Work this small would never touch the compile cache.
assert prices.dd(kind="prices").ced() == first
pdrawdown._compiled.force(compiled=None)
assert (panel.dd.ced_parity().contributions["fraction"] - 1 / 3).abs().max() < 1e-6
assert 0.02 < panel["SP500"].dd.mdd_bands(10, seed=0).loc[10, "mean"] < 0.1
assert "could not be computed" not in panel.dd.report("report.html").read_text(encoding="utf-8")
assert (installed / "py.typed").exists()
assert any(installed.rglob("*.nbi")) != read_only
for block in blocks:
    block.unlink()
print("It works without a compile cache." if read_only else "It works.")
