"""The register of cases, each of which provokes a warning and then follows its cure.

A case is a test with `@cures(code, *quotes)`. It provokes the warning inside `with warned`, which
checks the code and that the cure says what is quoted. It then does as quoted, and compares the
answer with one found another way. Outside that block, every warning is an error.
"""

import re

CASES = []

_CODE = re.compile(
    r"""
    (?:\w+|\{\})=(?:"\w+"|True|False)?  # A keyword, with its value if that is a choice.
    | \w+\((?:"[\w-]+")?                # A call, likewise.
    | \b[a-z]+(?:_[a-z]+)+\b            # A name that is no word.
    | \bpdrawdown\.\w+
    | `
    """,
    re.VERBOSE,
)


def code_in(*texts):
    return {piece for text in texts for piece in _CODE.findall(text)}


def cures(code, *quotes):
    def register(case):
        case.code, case.quotes = code, quotes
        CASES.append(case)
        return case

    return register
