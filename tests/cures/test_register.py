"""No warning, and no call that a cure names, is without a case."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

from pdrawdown import errors

from .registry import CASES, code_in
from .source import PASSED_ON, Source

# Their cures name no call and no argument: they ask for other data, or only explain.
IN_WORDS = {
    "absent_holding",
    "bars_as_assets",
    "bars_without_times",
    "dead_asset",
    "foreign_arch_result",
    "late_flows",
    "no_ratios",
    "rate_for_money",
    "runaway_paths",
    "scratch_cells",
    "search_stopped",
    "shared_dates",
    "slow_rule",
    "unclosed_table",
    "undated_columns",
    "undated_rows",
    "vague_flows",
    "weights_inside_periods",
    "yields_in_percent",
}


@pytest.fixture(scope="module")
def source():
    return Source.of_library()


@pytest.fixture(scope="module")
def cures_by_code(source):
    found = {}
    for message in source.messages("warn"):
        for code in message.codes:
            found.setdefault(code, set()).update(message.cures)
    return found


@pytest.fixture(scope="module")
def cases():
    for path in Path(__file__).parent.glob("test_*.py"):
        import_module(f".{path.stem}", __package__)
    return CASES


def test_every_warning_can_be_read_from_the_source(source):
    for place, codes, causes, cures in source.messages("warn"):
        assert codes and causes and cures, place
        assert all(re.fullmatch("[a-z_]+", code) for code in codes), place


def test_warnings_are_made_in_one_place(source):
    assert len(source.calls["DrawdownWarning"]) == len(source.calls["Notice"]) == 1


def test_every_code_has_a_case_or_a_cure_in_words(cures_by_code, cases):
    followed = {case.code for case in cases}
    assert cures_by_code.keys() - followed - IN_WORDS == set(), "Add a case for these."
    assert (followed | IN_WORDS) - cures_by_code.keys() == set(), "These are no longer given."
    assert followed & IN_WORDS == set()


def test_cures_in_words_name_no_call(cures_by_code):
    for code in IN_WORDS & cures_by_code.keys():
        assert not code_in(*cures_by_code[code]), code
        assert PASSED_ON not in cures_by_code[code], code


def test_every_call_in_a_cure_is_quoted_by_a_case(cures_by_code, cases):
    missed = []
    for code, texts in cures_by_code.items():
        quoted = " ".join(quote for case in cases if case.code == code for quote in case.quotes)
        # A lone name is a key or an argument's name that is filled in, and no sentence.
        named = code_in(*(text for text in texts if not text.isidentifier()))
        missed += [(code, piece) for piece in named if piece.removeprefix("{}") not in quoted]
    assert missed == []


def test_every_case_does_what_it_quotes(cases):
    for case in cases:
        body = inspect.getsource(case).partition("\ndef ")[2]
        assert case.__name__.startswith("test_") and case.quotes, case.__name__
        assert "with warned" in body and "assert" in body, case.__name__
        assert {piece for piece in code_in(*case.quotes) if piece not in body} == set(), body


def holding_code(messages):
    texts = [(each.place, text) for each in messages for text in each.causes]
    return [(place, text) for place, text in texts if not text.isidentifier() and code_in(text)]


def test_no_cause_of_a_warning_holds_code(source):
    assert holding_code(source.messages("warn")) == []


def test_no_cause_of_an_error_with_a_cure_holds_code(source):
    # Warnings pass these on. An error without a cure is plain text.
    found = [each for name in errors.__all__ for each in source.messages(name, ["cause", "cure"])]
    assert holding_code(each for each in found if each.cures) == []


def test_messages_are_traced_through_names_and_functions():
    text = """
def parts(n):
    return "odd", f"{n} rows.", CURE if n else "Wait."
def check(n):
    if found := parts(n):
        warn(*found)
"""
    (message,) = Source({"a": text, "b": "CURE = 'Pass top=3.'"}).messages("warn")
    assert message == ("a:6", {"odd"}, {"{} rows."}, {"Pass top=3.", "Wait."})
    assert code_in('Use f("M"), a=True or `b` (not c).') == {'f("M"', "a=True", "`"}
