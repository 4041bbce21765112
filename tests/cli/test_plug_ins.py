"""Another package's solver and problem work once it is installed, with no edit to ours."""

import subprocess
import sys
import zipfile

import numpy as np
import pytest

import shapebench as sb
from tests.cli.shell import spawned, write

CODE = """
import numpy as np
import shapebench as sb

class Strongest(sb.SpectralProblem):
    "The largest singular value."
    def of_singular_values(self, sigma):
        return sigma[0]

def flip(instance, start):
    "Every phase at 180 degrees."
    return -np.eye(instance.channel.ns)
"""
WHEEL = {
    "lab_tools.py": CODE,
    "lab_tools-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: lab-tools\nVersion: 1\n",
    "lab_tools-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "lab_tools-1.dist-info/RECORD": "",
    "lab_tools-1.dist-info/entry_points.txt": (
        "[shapebench.problems]\nstrongest = lab_tools:Strongest\n"
        "[shapebench.solvers]\nflip = lab_tools:flip\nunfinished = lab_tools:missing\n"
    ),
}


def test_an_installed_package_appears_in_list_and_in_a_study(tmp_path):
    pytest.importorskip("pip")
    with zipfile.ZipFile(wheel := "lab_tools-1-py3-none-any.whl", "w") as archive:
        for name, text in WHEEL.items():
            archive.writestr(name, text)
    install = (
        f"-m pip --disable-pip-version-check install --no-index --no-compile --target site {wheel}"
    )
    subprocess.run([sys.executable, *install.split()], check=True, capture_output=True)
    site = {"PYTHONPATH": str(tmp_path / "site")}

    listed = {r["name"]: r["summary"] for r in spawned("list --format json", **site).records}
    assert listed["strongest"] == "The largest singular value."
    assert listed["flip"] == "Every phase at 180 degrees."
    assert listed["unfinished"].startswith("Broken:")

    write(
        "study.toml",
        """
        draws = 2
        problems = ["strongest"]
        solvers = ["flip", "geodesic-rcg"]
        export_channels = true
        [scenario]
        nt = 2
        ns = 4
        nr = 3
        """,
    )
    spawned("run study.toml --out out --jobs 1 --no-report", **site)
    rows = sb.load_results("out").sort_values("draw")
    flipped, tuned = (
        rows[rows.solver == name].value.to_numpy() for name in ("flip", "geodesic-rcg")
    )
    [exported] = (tmp_path / "out").rglob("*.mat")
    channels = sb.load_channels(exported)
    expected = [np.linalg.norm(c.direct - c.backward @ c.forward, 2) for c in channels]
    assert flipped == pytest.approx(expected, rel=1e-12)
    assert (tuned > flipped).all() and rows.gap.isna().all()
