"""Importance sampling of noise, to reach tiny false-alarm probabilities.

Whitened noise keeps its direction and gets a new length, so no statistic is favoured. A share
of the draws stays as it is, which bounds the weights; the rest have F uniform up to a ceiling.
"""

import numpy as np

from cwroc.arrays import Array
from cwroc.model.laws import f_threshold, noise_f_density

MIN_PFA = 1e-50
_UNTOUCHED = 0.25
# Noise lies above the ceiling with this fraction of min_pfa, which bounds what any tail can miss.
_MISSED = 1e-4


def stretch_noise(noise: Array, uniform: Array, min_pfa: float) -> Array:
    """Rescale whitened `noise` in place, using variates in [0, 1), and return its weights."""
    ceiling = f_threshold(_MISSED * min_pfa)
    drawn = np.einsum("ij,ij->i", noise, noise) / 2
    F = np.where(uniform < _UNTOUCHED, drawn, ceiling * (1 - uniform) / (1 - _UNTOUCHED))
    noise *= np.sqrt(F / drawn)[:, None]
    density = noise_f_density(F)
    return density / (_UNTOUCHED * density + (1 - _UNTOUCHED) * (ceiling >= F) / ceiling)
