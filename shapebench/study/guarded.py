"""One trial of a solver from a user's file, in a worker that may exit or hang at no other cost."""

import atexit
import pickle
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from threading import Lock

from ..contracts.problem import Problem
from ..contracts.registry import Entry
from ..harness.monitor import Status
from ..harness.result import Result
from ..harness.trial import Trial
from .code import Code
from .guard import Guard
from .job import Entrant, Job
from .supervision import supervise

_one_at_a_time = Lock()


def run_guarded(trial: Trial) -> Result:
    """As `trial.run()`, but in a kept-warm worker if the solver's spec names a .py file.

    Any other solver runs in this process. So does one whose problem exists only here, as a class
    defined in a notebook does.
    """
    problem = _portable(trial) if ".py:" in trial.solver.spec else None
    if problem is None:
        return trial.run()
    settings = trial.settings
    if not isinstance(settings.start, str):
        settings = replace(settings, start=settings.start_of(trial.instance, trial.draw))
    entrant = Entrant("", Code.of(trial.solver, Path.cwd()))
    job = Job(
        trial.blank(Status.FAILED), problem, trial.instance.channel, settings, (entrant,), None
    )
    with _one_at_a_time:
        (outcome,) = supervise(_guard(), job)
    return outcome.result


def _portable(trial: Trial) -> Code | Problem | None:
    problem = trial.instance.problem
    if ".py:" in trial.problem:
        return Code.of(Entry(trial.problem, problem), Path.cwd())
    module = type(problem).__module__
    if module not in sys.modules or module.startswith(("__main__", "_shapebench_file_")):
        return None
    try:
        return None if b"__main__" in pickle.dumps(problem) else problem
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


@cache
def _guard() -> Guard:
    guard = Guard()
    atexit.register(guard.close)
    return guard
