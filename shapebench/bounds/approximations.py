"""The capacity at extreme SNR (Corollary 3.6). These are approximations, and no gap uses them.

Both are in bit/s/Hz, for a fully connected surface and no direct channel. `snr` is the linear
ratio of the transmit power to the noise power.
"""

import math

import numpy as np

from ..errors import InputError
from ..model.arrays import Array
from ..model.channel import Channel
from ..model.linalg import singular_values

_VANISHING = 1e-12


def approximate_low_snr_capacity(channel: Channel, snr: float) -> float:
    """ρ σ_1²(H_B) σ_1²(H_F) / ln 2. It lies above the capacity, and meets it as ρ → 0."""
    return float(_gains(channel, snr)[0] / math.log(2))


def approximate_high_snr_capacity(channel: Channel, snr: float) -> float:
    """Σ log₂(ρ σ_n²(H_B) σ_n²(H_F) / N). It lies below the capacity, and meets it as ρ → ∞.

    N counts the streams that exist. With min(N_T, N_R), a rank-deficient link would give −∞.
    """
    gains = _gains(channel, snr)
    live = gains[gains > _VANISHING**2 * gains[0]]
    return float(np.log2(live / max(len(live), 1)).sum())


def _gains(channel: Channel, snr: float) -> Array:
    if channel.has_direct:
        raise InputError(
            "The extreme-SNR formulas leave out the direct channel. Give a channel without one, "
            "as in sb.Channel(None, forward, backward), or solve the rate problem."
        )
    if not 0 < snr < math.inf:
        raise InputError(f"snr must be a linear ratio above 0, not {snr!r}. Convert it from dB.")
    count = min(channel.size)
    backward, forward = (singular_values(x)[:count] for x in (channel.backward, channel.forward))
    return snr * (backward * forward) ** 2
