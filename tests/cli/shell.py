"""Running commands as a user types them, and the files that they are typed about."""

import io
import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
from scipy.io import savemat

from shapebench.cli import main

RUN = """run.mat --direct Hd --forward G --backward "Hr'" """


@dataclass(frozen=True)
class Done:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return json.loads(self.out)

    @property
    def prose(self):
        """Standard output with its lines unwrapped."""
        return " ".join(self.out.split())


def shapebench(line, status=0):
    """Runs the words after `shapebench` in this process, and checks the exit status."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main(shlex.split(line))
    return _checked(Done(stop.value.code, out.getvalue(), err.getvalue()), status)


def spawned(line, status=0, prelude="", **environment):
    """The same in a new process, which runs `prelude` first."""
    code = f"{prelude}\nfrom shapebench.cli import main\nmain()"
    done = subprocess.run(
        [sys.executable, "-c", code, *shlex.split(line)],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment,
        timeout=600,
    )
    return _checked(Done(done.returncode, done.stdout, done.stderr), status)


def _checked(done, status):
    assert done.status == status, done.out + done.err
    assert "Traceback" not in done.err
    return done


def octave(code):
    """What Octave prints. Skips the test if it is not installed."""
    if shutil.which("octave") is None:
        pytest.skip("Octave is not installed")
    done = subprocess.run(["octave", "-qf", "--eval", code], capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def write(name, text):
    Path(name).write_text(dedent(text), encoding="utf-8")


def write_run(**more):
    """Saves the three 4×8×2 draws that RUN reads. Returns H_D, H_F and H_B, draws first."""
    rng = np.random.default_rng(0)
    shapes = (2, 4), (8, 4), (2, 8)
    links = [rng.normal(size=(3, *shape, 2)).view(complex)[..., 0] for shape in shapes]
    stored = {"Hd": links[0], "G": links[1], "Hr": links[2].conj().mT}
    savemat("run.mat", {name: np.moveaxis(link, 0, -1) for name, link in stored.items()} | more)
    return links
