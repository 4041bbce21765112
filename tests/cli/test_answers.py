"""solve and assess: answers go out to MATLAB, and come in from it."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from tests.cli.shell import RUN, octave, shapebench, write, write_run

PHASES = np.exp(1j * np.arange(8))[:, None]


def values(done, field="value"):
    return [record[field] for record in done.records]


@pytest.mark.parametrize("form", ["-text", "-v7"])
def test_the_round_trip_with_octave_holds_both_ways(form):
    rate = "@(H, W) real(log2(det(eye(2) + H * W * W' * H')))"
    printed = octave(f"""
        randn('state', 0); z = @(varargin) complex(randn(varargin{{:}}), randn(varargin{{:}}));
        Hd = z(2, 3, 4); G = z(6, 3, 4); Hr = z(6, 2, 4); rate = {rate};
        for k = 1:4
          [A, ~] = qr(z(3, 3)); [B, ~] = qr(z(3, 3)); T(:, :, k) = blkdiag(A, B);
          w = z(3, 2); W(:, :, k) = w / norm(w, 'fro');
          H = Hd(:, :, k) + Hr(:, :, k)' * T(:, :, k) * G(:, :, k);
          printf('%.17g ', rate(H, W(:, :, k)));
        end
        save {form} run.mat Hd G Hr; save {form} mine.mat T W
    """)
    setting = f"{RUN} --problem rate[power_db=0,noise_db=0] --group-size 3 --format json"
    judged = shapebench(f"assess {setting} --no-certify --theta mine.mat:T --precoder mine.mat:W")
    assert values(judged, "status") == ["feasible"] * 4
    assert values(judged) == pytest.approx(list(map(float, printed.split())), rel=1e-12)

    solved = shapebench(f"solve {setting} --no-certify --save ours.mat")
    assert values(solved) == pytest.approx(values(judged, "best_value"), rel=1e-6)
    printed = octave(f"""
        load run.mat; load ours.mat; rate = {rate};
        for k = 1:4
          T = theta(:, :, k); W = precoder(:, :, k);
          mine = Hd(:, :, k) + Hr(:, :, k)' * T * G(:, :, k);
          assert(T' * T, eye(6), 1e-12); assert(T(1:3, 4:6), zeros(3));
          assert(H(:, :, k), mine, 1e-12); assert(norm(W, 'fro'), 1, 1e-12);
          assert(rate(mine, W), value(k), 1e-10); assert(value(k) <= bound(k));
          printf('%.17g ', rate(mine, W));
        end
    """)
    assert list(map(float, printed.split())) == pytest.approx(values(solved), rel=1e-12)


@pytest.mark.parametrize("saved", ["ours.mat", "ours.npz"])
def test_a_saved_answer_is_assessed_and_resumed_at_its_own_value(saved):
    write_run()
    setting = f"{RUN} --group-size 2 --symmetric --no-certify --format json"
    solved = values(shapebench(f"solve {setting} --save {saved}"))
    judged = shapebench(f"assess {setting} --theta {saved} --draws 2")
    assert values(judged) == pytest.approx(solved[:2], rel=1e-12)
    assert values(judged, "gain") == pytest.approx([0, 0], abs=1e-6)
    resumed = f"compare {setting} --start {saved} --solver geodesic-rcg --max-iterations 1"
    assert values(shapebench(resumed)) == pytest.approx(solved, rel=1e-6)


def test_assess_gives_the_value_the_gap_and_the_gain():
    direct, forward, backward = write_run(phases=PHASES)
    line = f"assess {RUN} --theta phases --group-size 1"
    powers = np.linalg.norm(direct + backward @ (PHASES * forward), axis=(1, 2)) ** 2
    table = shapebench(line).out.splitlines()
    assert max(map(len, table)) <= 100
    for power, record, row in zip(powers, shapebench(line + " --format json").records, table[4:]):
        assert record["value"] == pytest.approx(power, rel=1e-12)
        assert record["gap"] == pytest.approx(1 - power / record["bound"])
        assert record["gain"] == pytest.approx(record["best_value"] / power - 1)
        shown = [float(cell) for cell in row.split()[3:7]]
        fields = ("value", "bound", "gap", "best_value")
        assert shown == pytest.approx([record[field] for field in fields], abs=0.005)


@pytest.mark.parametrize(
    ("theta", "options", "remark"),
    [
        (PHASES, "", "blocks of size 1, but is held to the best surface of group size 8"),
        (np.kron(np.eye(2), np.eye(4)[::-1]), "", "give --group-size 4"),
        (np.eye(8)[::-1], "--group-size 4", "outside its blocks of size 4. Check --group-size"),
        (PHASES.round(4), "--group-size 1", "save Θ in double precision"),
        (np.roll(np.eye(8), 1, 0), "--symmetric", "not symmetric (off by 1.0e+00)"),
    ],
)
def test_assess_names_the_likely_slip(theta, options, remark):
    write_run(T=theta)
    assert remark in shapebench(f"assess {RUN} --theta T --draws 1 {options}").prose


def test_an_infeasible_answer_has_no_gap_and_no_gain():
    write_run(T=1.1 * PHASES)
    [record] = shapebench(f"assess {RUN} --theta T --group-size 1 --draws 1 --format json").records
    assert (record["status"], record["gap"], record["gain"]) == ("infeasible", None, None)
    assert record["infeasibility"] == pytest.approx(0.21)


def test_solve_saves_the_draws_that_worked_and_exits_with_1():
    direct, _, _ = write_run()
    write(
        "mine.py",
        f"""
        def solve(instance, start):
            assert instance.channel.direct[0, 0] != {complex(direct[1, 0, 0])!r}
            return start
        def never(instance, start):
            raise RuntimeError
        """,
    )
    shapebench(f"solve {RUN} --solver mine.py:never --save ours.mat", status=1)
    assert not Path("ours.mat").exists()
    shapebench(f"solve {RUN} --solver mine.py:solve --save ours.mat", status=1)
    assert np.isnan(loadmat("ours.mat")["value"]).ravel().tolist() == [False, True, False]
