import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shapebench as sb
from shapebench.contracts.registry import expand, resolve
from shapebench.contracts.spec import Spec, parse_spec
from shapebench.problems import Pareto, Rate


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("power", Spec("power")),
        (" rate [ a = -1e1 , b=.5 ] ", Spec("rate", {"a": -10, "b": 0.5})),
        ("pareto[weights=(1,-2.5,)]", Spec("pareto", {"weights": (1, -2.5)})),
        ("a[b=true,c=None]", Spec("a", {"b": True, "c": None})),
        ("a[d='x,y',e=rank-2]", Spec("a", {"d": "x,y", "e": "rank-2"})),
        ("a[inner=b[c=[1,2]]]", Spec("a", {"inner": Spec("b", {"c": [1, 2]})})),
        (r"C:\my [old] runs\mine.py:solve[k=2]", Spec(r"C:\my [old] runs\mine.py:solve", {"k": 2})),
        ("a[inner=mine.py:solve]", Spec("a", {"inner": "mine.py:solve"})),
    ],
)  # fmt: skip
def test_specs_are_read_and_written_back(text, expected):
    assert parse_spec(text) == expected
    assert parse_spec(str(expected)) == expected


def test_lists_are_grid_axes_at_any_depth_and_tuples_are_values():
    grid = expand("solver", "alternating[inner=geodesic-rcg[update=[sequential,unified]]]")
    assert [entry.swept for entry in grid] == [{"update": "sequential"}, {"update": "unified"}]
    assert grid[1].item.solver.update == "unified"
    weights = [entry.item.weights for entry in expand("problem", "pareto[weights=[(1,0),(0,1)]]")]
    assert weights == [(1, 0), (0, 1)]


def test_an_object_has_the_spec_that_rebuilds_it():
    for problem in (Rate(power_db=-3.5), Pareto([1, 0.5]), Rate()):
        assert resolve("problem", resolve("problem", problem).spec).item == problem


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pareto[weights=[1,1,0,0]]", r"weights=\(1,1,0,0\)"),
        ("pareto[weights=[1 1 0 0]]", "commas"),
        ("rate(power_db=10)", "square brackets"),
        ("rate[power_db=10", "missing"),
        ("rate[power=10]", "Did you mean 'power_db'"),
        ("rate[power_db=ten]", "must be a number"),
        ("rate[power_db=[0,10]]", "grid"),
        ("rate[power_db=__import__('os').getpid()]", "Cannot read"),
        ("Power", "Did you mean 'power'"),
        ("power[sense=maximum]", "max or min"),
        ("pareto[weights=(0,0)]", "not all zero"),
    ],
)
def test_a_bad_spec_is_refused_with_its_fix(text, words):
    with pytest.raises(sb.InputError, match=words):
        resolve("problem", text)


PIECES = [
    *"[](),='\" -:",
    "rate",
    "pareto",
    "weights",
    "power_db",
    "1",
    "1e999",
    "9" * 5000,
    "nan",
    "٣",
]


@settings(max_examples=200)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_spec_or_an_input_error(text):
    for whole in (text, f"rate[power_db={text}]", f"pareto[weights={text}]"):
        with contextlib.suppress(sb.InputError):
            assert all(isinstance(entry.item, sb.Problem) for entry in expand("problem", whole))


def test_none_keeps_its_spelling_as_a_word_and_still_lifts_a_limit():
    assert resolve("solver", "geodesic-rcg[conjugate=none]").spec == "geodesic-rcg[conjugate=none]"
    assert resolve("solver", "geodesic-rcg[conjugate=None]").item.conjugate == "none"
    assert resolve("solver", "cvxpy-sdp[max_size=none]").item.max_size is None
    assert resolve("problem", "pareto[weights=none]").item.weights is None
