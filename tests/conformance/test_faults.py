"""`check` fails each kind of faulty problem and solver, with the reason."""

import pytest

from tests.cli.shell import shapebench, write

MINE = """
import itertools
import autograd.numpy as anp
import numpy as np
import shapebench as sb

class Good(sb.Problem):
    def value(self, h): return anp.sum(anp.real(h * anp.conj(h)))
    def gradient(self, h): return 2 * h

class Conjugated(Good):
    def gradient(self, h): return 2 * h.conj()

class Doubled(Good):
    def gradient(self, h): return 4 * h

class Halved(Good):
    def gradient(self, h): return h

class Transposed(Good):
    def gradient(self, h): return 2 * h.T

class FalseBound(Good):
    def bounds(self, reach): return [sb.Bound(reach.direct @ reach.direct, "the direct power")]

class NearlyTrueBound(sb.problems.Power):
    def certificates(self, reach):
        return [sb.Bound(0.999 * b.value, "shaved") for b in super().certificates(reach)]

class PlainNumpy(sb.Problem):
    def value(self, h): return np.linalg.norm(h)

class Complex(sb.Problem):
    def value(self, h): return anp.trace(h @ anp.conj(h).T)

class Saturating(Good):
    def value(self, h): return anp.tanh(1e8 * super().value(h))
    def gradient(self, h): return 2e8 * h * (1 - self.value(h) ** 2)

def polar(instance, start):
    channel, size = instance.channel, instance.group_size
    h = channel.direct + channel.backward @ start @ channel.forward
    pull = channel.backward.conj().T @ instance.problem.gradient(h) @ channel.forward.conj().T
    return _project(start + pull / (np.linalg.norm(pull) or 1), size)

def _project(matrix, size):
    theta = np.zeros_like(matrix)
    for at in range(0, len(matrix), size):
        left, _, right = np.linalg.svd(matrix[at : at + size, at : at + size])
        theta[at : at + size, at : at + size] = left @ right
    return theta

def fixed_step(instance, start):
    channel = instance.channel
    pull = channel.backward.conj().T @ channel.direct @ channel.forward.conj().T
    return _project(start + 1e10 * pull, instance.group_size)

def not_unitary(instance, start): return 1.001 * start
def ignores_groups(instance, start): return start[::-1]
def square_only(instance, start): return start + 0 * np.linalg.det(instance.channel.direct)
def divides(instance, start): return start * np.sign(abs(instance.channel.direct[0, 0])) ** -1

calls = itertools.count()
def remembers(instance, start): return np.exp(1j * next(calls)) * start

def writes(instance, start):
    start *= 1
    return start

def hangs(instance, start):
    while True: pass

def declines(instance, start): raise sb.Unsupported("not today")

class GivesUp(sb.Solver):
    def solve(self, instance, start, monitor):
        monitor.begin(1.0)
        monitor.step(instance.links.shaped(start), 1.0)
        return 1j * start.dense()
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("mine.py", MINE)


@pytest.mark.parametrize(
    ("subject", "reason"),
    [
        ("Conjugated", "FAIL gradient by finite differences: The gradient is conjugated."),
        ("Doubled", "FAIL gradient by finite differences: The gradient is doubled"),
        ("Halved", "The gradient is halved"),
        ("Transposed", "The gradient is off by"),
        ("FalseBound", "FAIL bounds: The bound 'the direct power' of"),
        ("NearlyTrueBound", "is false: an optimised Θ is feasible and reaches"),
        ("PlainNumpy", "autograd.numpy"),
        ("Complex", "one real number"),
        ("not_unitary", "Θ is not unitary (off by 2.0e-03)"),
        ("ignores_groups", "Θ is not block diagonal"),
        ("square_only", "FAIL N_T ≠ N_R: failed on power"),
        ("divides", "FAIL no direct channel:"),
        ("remembers", "FAIL determinism: Two runs with the same seed"),
        ("fixed_step", "FAIL scale invariance: With the channel times"),
        ("writes", "FAIL input not mutated: It writes to its input"),
        ("hangs --time-limit 0.01", "FAIL time: time-limit on power"),
        ("declines", "It declined every ordinary instance (not today)"),
        ("GivesUp", "FAIL convergence: It ends converged"),
        ("polar --exact --problem power", "FAIL exactness: It reaches"),
    ],
)
def test_a_fault_is_named(subject, reason):
    done = shapebench(f"check mine.py:{subject}", status=1)
    assert reason in done.prose and "FAILED: " in done.out
    assert max(map(len, done.out.splitlines())) <= 100


@pytest.mark.parametrize(
    ("subject", "remark"),
    [
        ("Good", "skip bounds: None is declared."),
        ("polar", "warn symmetry: Θ is not symmetric when instance.symmetric is set"),
        ("polar --problem mine.py:Good", "pass scale invariance"),
        ("polar --problem mine.py:Saturating", "skip scale invariance: The problem itself changes"),
    ],
)
def test_sound_code_passes(subject, remark):
    done = shapebench(f"check mine.py:{subject}")
    assert remark in done.prose and "PASSED" in done.out
