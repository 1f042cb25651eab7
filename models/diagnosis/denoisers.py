"""The signals whose envelopes the published methods read: AWPF and its rivals in Li et al. 2017."""

from collections.abc import Callable
from functools import partial

import numpy as np

from wearcast.models.core.arrays import Floats

Denoiser = Callable[[Floats, np.random.Generator], dict[str, Floats]]
LEVELS = 4  # the paper reads the four highest wavelet bands, and the first four modes


def unfiltered(signal: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    return {"whole band": signal}


def particle_filtered(signal: Floats, rng: np.random.Generator, adaptive: bool) -> dict[str, Floats]:
    from wearcast.models.diagnosis import awpf
    from wearcast.models.diagnosis.tvar import fit_tvar, wavelet_noise

    model = fit_tvar(signal)
    # A measurement far sharper than the particles' spread would leave all the weight on one of them.
    noise = max(float(wavelet_noise(signal).var()), 1e-3 * model.variance)
    estimate = awpf.filter_vibration(signal, model, noise, awpf.AWPF if adaptive else awpf.PLAIN, rng)
    return {"AWPF" if adaptive else "particle filter": estimate}


def wavelet_details(signal: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    import pywt

    _, *details = pywt.mra(
        signal, "rbio2.8", level=min(LEVELS, pywt.dwt_max_level(len(signal), "rbio2.8")), transform="dwt"
    )
    return {f"rbio2.8 detail {level}": detail for level, detail in enumerate(reversed(details), start=1)}


def intrinsic_modes(signal: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    from PyEMD import EMD

    # Ten siftings a mode bound the time that a long, noisy recording takes.
    modes = EMD(FIXE=10).emd(signal, max_imf=LEVELS)[:LEVELS]
    return {f"EMD mode {number}": mode for number, mode in enumerate(modes, start=1)}


DENOISERS: dict[str, Denoiser] = {
    "envelope": unfiltered,
    "awpf": partial(particle_filtered, adaptive=True),
    "pf": partial(particle_filtered, adaptive=False),
    "wavelet": wavelet_details,
    "emd": intrinsic_modes,
}
