"""Text stays text in each form of a table, and numbers read as they should."""

import csv
import html
import io
import string

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from shapebench.report.formats import number, percent
from shapebench.report.table import Cell, Row, Table
from shapebench.report.text import csv_text, latex_text, markdown_text

TEXTS = ["<b>x</b>", "a|b", "*a* _b_", "![a](b)", "[a]: b", "1. a", "- a", "---", "# a", "&lt;"]


@pytest.mark.parametrize("text", [*TEXTS, "`a`", "a\\", "~~a~~", string.punctuation])
def test_markdown_renders_back_to_the_text(text):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    plain = html.escape(text, quote=False).replace('"', "&quot;")
    assert parser.render(markdown_text(text)) == f"<p>{plain}</p>\n"
    page = parser.render(Table(["a", "b"], [Row.of(text, "1")]).to_markdown())
    assert f">{plain}</td>" in page
    assert page.count("<td") == 2


def test_latex_text():
    assert latex_text("5%_a\n\\x é") == r"5\%\_a \textbackslash{}x \'{e}"


def test_a_long_latex_table_is_continued_with_its_group():
    latex = Table(["a"], [Row.of(f"r{i}", group="g") for i in range(60)], "n", "c").to_latex()
    assert latex.count(r"\begin{tabular}") == latex.count(r"\emph{g}") == 2
    assert latex.count(r"\label") == 1
    assert all(f"r{i} \\\\" in latex for i in range(60))


def test_only_numbers_are_typeset_as_numbers():
    latex = Table(["a", "b"], [Row.of("tol=1e-3", Cell("-2.0e-7"))]).to_latex()
    assert r"tol=1e-3 & $-$2.0${\times}10^{-7}$" in latex


def test_csv_guards_text_and_not_numbers():
    assert [csv_text(t) for t in ("=1", " @a", "+a", "a=1")] == ["'=1", "' @a", "'+a", "a=1"]
    records = pd.DataFrame({"=a": ["-b", 'c,"d"\ne'], "value": [-1 / 3, np.nan]})
    lines = list(csv.reader(io.StringIO(Table([], [], records=records).to_csv())))
    assert lines == [["'=a", "value"], ["'-b", repr(-1 / 3)], ['c,"d"\ne', ""]]
    assert Table(["a", "b"], [Row.of("=1", "-2.5")]).to_csv().split() == ["a,b", "'=1,-2.5"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.5e-7, "1.50e-7"), (-0.25, "-0.250"), (99.96, "100"), (1234.5, "1234"), (2e10, "2.00e10")],
)
def test_number(value, text):
    assert number(value) == text


def test_nearly_all_is_not_all():
    assert [percent(share) for share in (0, 0.5, 0.9999, 1)] == ["0%", "50%", "99.9%", "100%"]
