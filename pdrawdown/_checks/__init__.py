"""Doubts about data: the marks that common mistakes leave on values that are not impossible.

Reading only refuses what cannot be. The accessor then passes whatever a caller gave to `doubt`,
once, so that code which reads the same data again, or data of our own making, says nothing twice.
A window, a benchmark and a series of rates are doubted beside the data, by their own modules.
"""

from .._inputs.table import Table
from . import rates, sanity, ticks


def doubt(table: Table) -> Table:
    """Warn of what looks like a mistake, or refuse what can only be one. Return the table."""
    survey, options = table.survey, table.options
    sanity.check_labels(table.timeline, options)
    if table.newest_first and not options.levels:
        sanity.check_newest_first(table)
    if options.kind is None and (survey.any_only_gains or survey.any_gaps):
        sanity.check_returns(table)
    if table.yields is not None:
        rates.doubt_yields(table.yields)
    if survey.any_jumps:
        ticks.check_jumps(table)
    return table
