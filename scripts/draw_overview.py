"""Draw the README's picture: python scripts/draw_overview.py docs/overview.png"""

import sys

from matplotlib.figure import Figure

from pdrawdown import datasets

dd = datasets.sp500()["Close"].rename("S&P 500").dd(kind="prices")
figure = Figure((11, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)
dd.plot.episodes(top=3, ax=left)
dd.plot.distribution(125, ax=right)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "overview.png", dpi=110)
