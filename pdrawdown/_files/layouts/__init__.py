"""The ways in which a file lays out its dates and numbers, one in each module.

A module's `find` returns nothing if the text is not laid out in its way. Otherwise it returns
tables whose dates run down one column, which are all read alike and then joined by date.
"""

from ..layout import Layout
from . import date_blocks, dates_across, dates_down, month_grid
from .head import Head

# In the order in which they are tried. The last finds a table, or says why there is none.
LAYOUTS = (month_grid.find, dates_across.find, date_blocks.find, dates_down.find)


def find_layouts(head: Head) -> list[Layout]:
    """Return the tables of the first layout that fits a text."""
    return next(tables for find in LAYOUTS if (tables := find(head)))
