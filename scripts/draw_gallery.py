"""Draw every picture of the manual: python scripts/draw_gallery.py [FOLDER]

The charts are the calls that docs/charts.md lists. The pictures of pages need Chromium.
"""

from __future__ import annotations

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot
from PIL import Image

import pdrawdown

DOCS = Path(__file__).resolve().parent.parent / "docs"
BROWSERS = "chromium", "chromium-browser", "google-chrome"
BROWSER_FLAGS = (
    *("headless", "disable-gpu", "disable-quic", "no-first-run", "hide-scrollbars"),
    *("disable-background-networking", "disable-component-update", "disable-sync"),
    "window-size=1200,1090",
)


def example_data() -> dict[str, object]:
    """Return the names that the gallery's calls use."""
    prices = pdrawdown.datasets.sp500()["Close"].rename("S&P 500")
    panel, rng = pdrawdown.datasets.panel(), np.random.default_rng(0)
    mixes = panel @ rng.dirichlet([0.6] * 3, 12).T * rng.uniform(0.3, 1.1, 12)
    funds = mixes.set_axis([f"Fund {letter}" for letter in "ABCDEFGHIJKL"], axis=1)
    returns = prices.dd(kind="prices").to_returns()
    return {"pd": pd, "pdrawdown": pdrawdown, "returns": returns, "panel": panel, "funds": funds}


def save(picture: Path | io.BytesIO, target: Path) -> None:
    """Keep a picture with few colours, which makes it several times smaller."""
    Image.open(picture).convert("RGB").quantize(128, dither=Image.Dither.NONE).save(target)


def photograph(page: Path, target: Path) -> None:
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        return print("Chromium is not on the PATH, so a page's picture is left as it is.")
    flags = [*BROWSER_FLAGS, f"user-data-dir={page.parent}", f"screenshot={page}.png"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags), page.as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    save(Path(f"{page}.png"), target)


def main(folder: Path) -> None:
    matplotlib.use("Agg")
    folder.mkdir(parents=True, exist_ok=True)
    names, page = example_data(), (DOCS / "charts.md").read_text(encoding="utf-8")
    for call, file in re.findall(r"^`(.*)`\n\n!\[.*\]\(gallery/(.*)\)$", page, re.MULTILINE):
        with tempfile.TemporaryDirectory() as scratch:
            drawn = eval(call, names | {"path": Path(scratch, "report.html")})
            if isinstance(drawn, Path):
                photograph(drawn, folder / file)
                continue
        drawn.figure.savefig(picture := io.BytesIO(), dpi=90)
        save(picture, folder / file)
        pyplot.close("all")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS / "gallery")
