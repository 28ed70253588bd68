"""A program written against an earlier release still finds every name, argument, flag and setting that it used."""

import pytest

from tests.promises.outputs import RELEASES, stored
from tests.promises.surface import surface


@pytest.fixture(params=RELEASES)
def released(request):
    return stored(request.param, "surface.json")


@pytest.fixture(scope="module")
def today():
    return surface()


def broken_calls(old, new):
    """Why a call that suits the arguments `old` might not suit `new`. A default of None may stand for any value."""
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if kind.startswith("var_"):
            if kind not in [each[1] for each in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind.startswith("positional") and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default and now[name][2] not in (default, [None]):
            yield f"{name} has another default"
    for name in now.keys() - {each[0] for each in old}:
        if not now[name][2] and not now[name][1].startswith("var_"):
            yield f"{name} is new and required"


def test_no_name_is_gone(released, today):
    assert sorted(set(released["names"]) - set(today["names"])) == []


def test_every_call_is_still_accepted(released, today):
    calls = today["calls"]
    assert [f"{name}: {why}" for name, old in released["calls"].items() for why in broken_calls(old, calls[name])] == []


def test_no_role_file_or_command_requires_more_than_it_did(released, today):
    added = {name: set(today["obligations"].get(name, ())) - set(old) for name, old in released["obligations"].items()}
    assert {name: more for name, more in added.items() if more} == {}


@pytest.mark.parametrize(
    ("new", "why"),
    [
        ([["a", "positional_or_keyword", 1], ["b", "keyword_only", 2]], []),
        ([["b", "positional_or_keyword", 1]], ["a is gone"]),
        ([["a", "keyword_only", 1]], ["a has moved"]),
        ([["a", "positional_or_keyword", 2]], ["a has another default"]),
        ([["a", "positional_or_keyword", 1], ["b", "keyword_only"]], ["b is new and required"]),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(new, why):
    assert list(broken_calls([["a", "positional_or_keyword", 1]], new)) == why
