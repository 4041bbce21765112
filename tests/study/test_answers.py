"""Researchers' own channels, answers, problems and packages in a study."""

import shutil

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import shapebench as sb
from shapebench.contracts.registry import installed

CHANNELS = [sb.Scenario(2, 4, 3).draw(0, draw) for draw in range(3)]
TABLE = {"file": "run.mat", "direct": "Hd", "forward": "G", "backward": "Hr'"}
STORED = {"scenario": None, "channels": TABLE, "draws": None}


@pytest.fixture
def save(tmp_path):
    def save(channels=CHANNELS, **more):
        links = {
            "Hd": [c.direct for c in channels],
            "G": [c.forward for c in channels],
            "Hr": [c.backward.conj().T for c in channels],
        }
        savemat(tmp_path / "run.mat", {k: np.stack(v, -1) for k, v in (links | more).items()})

    return save


def test_channels_from_a_file_give_the_values_of_the_same_draws(run, run_apart, save):
    save()
    drawn = run("drawn", draws=3).rows
    assert list(run_apart(**STORED).rows["value"]) == pytest.approx(list(drawn["value"]), 1e-12, 0)
    with pytest.raises(sb.InputError, match=r"draws is 4.*holds 3"):
        run(**STORED | {"draws": 4})


def test_only_the_draws_whose_data_changed_are_rerun(run, save, tmp_path):
    save()
    first = run(**STORED).rows
    save(note=[1, 2])
    shutil.copy(tmp_path / "run.mat", tmp_path / "moved.mat")
    assert run(**STORED | {"channels": TABLE | {"file": "moved.mat"}}).ran == 0
    assert run(**STORED).ran == 0
    save([CHANNELS[0], sb.Scenario(2, 4, 3).draw(9), CHANNELS[2]])
    again = run(**STORED)
    assert again.ran == 2
    assert list(again.rows["draw"][again.rows["value"] != first["value"]]) == [1, 1]


def test_exported_channels_come_back_as_answers(run, tmp_path):
    keys = {"scenario": {"nt": 1, "ns": [2, 4], "nr": 1}, "group_size": [1, 2], "draws": 3}
    run(**keys, export_channels=True)
    links = loadmat(tmp_path / "out/channels/1x4x1.mat")
    direct, forward, backward = (links[k].reshape(-1, 3) for k in ("direct", "forward", "backward"))
    savemat(tmp_path / "a.mat", {"v": np.exp(1j * np.angle(direct / (forward * backward)))})
    answer = {"name": "mine", "file": "a.mat", "theta": "v", "where": {"ns": 4, "group_size": 1}}
    summary = run(**keys, answers=answer)
    mine = summary.rows[summary.rows["solver"] == "mine"]
    best = (abs(direct[0]) + abs(forward * backward).sum(axis=0)) ** 2
    assert (summary.ran, set(mine["status"])) == (3, {"feasible"})
    assert list(mine["value"]) == pytest.approx(list(best), 1e-12, 0)
    assert mine["gap"].max() < 1e-9
    assert mine["seconds"].isna().all()
    with pytest.raises(sb.InputError, match=r"where = \{ ns = 2 \}"):
        run(**keys, answers=answer | {"where": {}})


def test_an_estimate_is_exported_beside_the_truth(run, tmp_path):
    run(scenario={"nt": 2, "ns": 4, "nr": 3, "error": [0, 0.1]}, export_channels=True)
    drawn = sb.Scenario(2, 4, 3, error=0.1).draw(0, 1)
    for name, channel in {"": drawn, "_estimate": drawn.estimate}.items():
        stored = sb.load_channels(tmp_path / f"out/channels/2x4x3_error=0.1{name}.mat")[1]
        assert np.array_equal(stored.forward, channel.forward)


def test_a_stored_answer_is_judged_on_each_surface_and_rerun_if_edited(run, save):
    swap = np.eye(4)[[1, 0, 2, 3]]
    keys = STORED | {
        "solvers": [],
        "group_size": [1, 2],
        "answers": {"name": "a", "file": "run.mat"},
    }
    save(theta=[swap] * 3)
    assert list(run(**keys).rows["status"]) == ["infeasible", "feasible"] * 3
    save(theta=[swap, np.eye(4), swap])
    assert run(**keys).ran == 2
    assert len(run(**keys | {"draws": 2}).rows) == 4


def test_a_files_problem_and_a_packages_entry_points_work_in_workers(
    small, write, tmp_path, monkeypatch, request
):
    text = """
        import shapebench as sb

        class Second(sb.SpectralProblem):
            def of_singular_values(self, sigma):
                return sigma[1]

        class Still(sb.Solver):
            def solve(self, instance, start, monitor):
                return start
    """
    points = (
        "[shapebench.problems]\nsecond = theirs:Second\n[shapebench.solvers]\nstill = theirs:Still"
    )
    write("own.py", text)
    monkeypatch.syspath_prepend(write("site/theirs.py", text).parent)
    write("site/theirs-1.dist-info/METADATA", "Name: theirs\nVersion: 1")
    write("site/theirs-1.dist-info/entry_points.txt", points)
    installed.cache_clear()
    request.addfinalizer(installed.cache_clear)
    study = small(problems=["second", "own.py:Second"], solvers=["still", "own.py:Still"], draws=1)
    rows = sb.run_study(study, tmp_path / "out", report=False, jobs=1).rows
    channel = CHANNELS[0]
    second = np.linalg.svdvals(channel.direct + channel.backward @ channel.forward)[1]
    assert list(rows["value"]) == pytest.approx([second] * 4, 1e-12, 0)
    assert rows["gap"].isna().all()
    write("site/theirs.py", text + "# edited")
    assert sb.run_study(study, tmp_path / "out", report=False, jobs=1).ran == 3
