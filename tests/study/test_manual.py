"""The snippets in the manual's page on studies."""

import pytest

import shapebench as sb
from tests.test_docs import run


def test_the_page_runs_and_its_matlab_answer_is_optimal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("docs/studies.md")
    values = sb.load_results("judged").pivot(index="draw", columns="solver", values="value")
    assert list(values["Aligned phases"] / values["power-iteration"]) == pytest.approx([1] * 10)
