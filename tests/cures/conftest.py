import warnings
from contextlib import contextmanager

import pytest

from pdrawdown import DrawdownWarning

from .registry import code_in


@pytest.fixture
def warned(request):
    """Expect the warning for which the case is registered."""
    case, provoked = request.function, []

    @contextmanager
    def expect():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DrawdownWarning)
            yield
        given = [each.message for each in caught if each.category is DrawdownWarning]
        provoked.append(given)
        assert [each.code for each in given if each.code == case.code], given
        cure = " ".join(each.cure for each in given if each.code == case.code)
        assert [quote for quote in case.quotes if quote not in cure] == [], cure
        assert [each.cause for each in given if code_in(each.cause)] == []

    yield expect()
    assert provoked, "The case did not get as far as its warning."
