"""A shaft's rotation from its vibration alone.

When the speed changes, every line that the shaft drives moves by one factor, which on a logarithmic axis is a
shift. So short spectra are slid against each other until they agree. That gives the speed up to a constant,
which only a clear shaft harmonic can settle; its phase then gives the angle.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.features.envelope import amplitude_spectrum, envelope, hann
from wearcast.models.features.rotation import Rotation

FRAME_TURNS = 12
FEWEST_TURNS = 4 * FRAME_TURNS
STEADY = 0.02  # a speed that varies by less needs no following
STEP = 0.002  # of the logarithmic axis
WIDEST = 150  # steps from the middle frame's speed, to either side
FASTEST = 15  # steps from one frame to the next
ORDERS = (0.7, 60.0)
ENVELOPE_ORDERS = (0.7, 20.0)
CHANCE = 4.5  # agreement, in standard errors, that sliding does not reach on noise
NAMEPLATE = 0.05  # share by which a stated speed may be off
HARMONICS = np.arange(1, 9)
CLEAR = 6.0  # amplitude of a line over the floor around it


@dataclass(frozen=True)
class Followed:
    variation: float = 0.0  # the top speed over the lowest, less 1; 0 if it is steady as far as can be seen
    rotation: Rotation | None = None  # where it varied, and a shaft harmonic could be followed

    @property
    def is_lost(self) -> bool:
        """Whether lines at the stated speed would mislead."""
        return self.rotation is None and self.variation > NAMEPLATE


def follow_shaft(samples: Floats, per_turn: float) -> Followed:
    """`per_turn` is the number of samples in a turn at the stated speed, which the shaft ran at some time."""
    if len(samples) < FEWEST_TURNS * per_turn or per_turn < 8:
        return Followed()
    samples = (samples - samples.mean()) / (np.abs(samples).max() or 1.0)
    middles, speeds = _relative_speeds(samples, per_turn)
    if speeds.max() / speeds.min() - 1 < STEADY:
        return Followed()
    places = np.linspace(0, len(samples) - 1, 4 * len(middles))
    speeds = _extended(places, middles, speeds)
    speeds /= speeds.mean()
    variation = float(speeds.max() / speeds.min() - 1)
    turns = np.append(0, np.cumsum(speeds[1:] + speeds[:-1])) / 2 * places[1] / per_turn
    rough = Rotation(places, turns)
    even = rough.resample(samples)
    found = _shaft_harmonic(
        even, rough.per_turn, (1 - NAMEPLATE) / speeds.max(), (1 + NAMEPLATE) / speeds.min()
    )
    if found is None:
        return Followed(variation)
    view, speed, harmonic = found
    fine = lock_phase(view, rough.per_turn / speed, harmonic, 0.003)
    return Followed(variation, Rotation(rough.places_at(fine.places / rough.per_turn), fine.turns))


def lock_phase(samples: Floats, per_turn: float, order: float, tolerance: float) -> Rotation:
    """Follow the phase of the strongest line within a share `tolerance` of `order`."""
    count = len(samples)
    centred = samples - samples.mean()
    size = count * (8 if count < 2**16 else 2)
    low, high = (round(size * order / per_turn * (1 + side * tolerance)) for side in (-1, 1))
    line = np.abs(np.fft.rfft(centred * hann(count), size)[low : high + 1])
    cycles = (low + np.argmax(line)) / size  # in a sample
    beat = centred * np.exp(-2j * np.pi * cycles * np.arange(count))
    starts = np.arange(0, count - per_turn / 2, per_turn).astype(int)
    # Whole turns cancel the other harmonics, and the taper what lies between them.
    taper = hann(2 * min(FRAME_TURNS, len(starts)))[1:]
    smooth, weights, middles = (
        np.convolve(np.add.reduceat(each, starts), taper)[len(taper) // 2 :][: len(starts)]
        for each in (beat, np.ones(count), np.arange(count, dtype=np.float64))
    )
    places = np.linspace(0, count - 1, len(starts) + 2)
    drift = _extended(places, middles / weights, np.unwrap(np.angle(smooth)) / (2 * np.pi))
    turns = (cycles * places + drift) / order
    return Rotation(places, turns - turns[0])


def _extended(at: Floats, known: Floats, values: Floats) -> Floats:
    """Interpolated, and continued straight beyond the ends."""
    if len(known) < 3:
        return np.interp(at, known, values)
    first, last = ((values[b] - values[a]) / (known[b] - known[a]) for a, b in ((0, 2), (-3, -1)))
    return (
        np.interp(at, known, values) + first * (at - known[0]).clip(max=0) + last * (at - known[-1]).clip(0)
    )


def _views(samples: Floats, per_turn: float) -> tuple[Floats, Floats]:
    """The shaft shows as tones, or as modulation of what lies above them."""
    return samples, envelope(samples, per_turn, (min(ENVELOPE_ORDERS[1], per_turn / 4), per_turn))


def _relative_speeds(samples: Floats, per_turn: float) -> tuple[Floats, Floats]:
    """Each frame's middle and speed; all 1 unless a change of speed explains the spectra far better."""
    length = round(FRAME_TURNS * per_turn)
    lines = [
        _lines(sliding_window_view(view, length)[:: length // 2], per_turn, orders)
        for view, orders in zip(_views(samples, per_turn), (ORDERS, ENVELOPE_ORDERS), strict=True)
    ]
    gap = np.zeros((len(lines[0]), 2 * WIDEST))
    frames = np.hstack([gap, lines[0], gap, lines[1], gap])
    frames /= np.linalg.norm(frames, axis=1, keepdims=True).clip(1e-300)
    count = len(frames)
    shifts = _best_path(_agreement(frames, frames[count // 2][None]))
    for _ in range(3):
        agreement = _agreement(frames, _others(frames, shifts))
        shifts = _best_path(agreement)
    moving, steady = (_likeness(frames, each) for each in (shifts, 0 * shifts))
    looks = FRAME_TURNS * (min(ORDERS[1], per_turn / 2) + min(ENVELOPE_ORDERS[1], per_turn / 2)) / 1.5
    middles = (np.arange(count) + 1.0) * (length // 2)
    if moving - 1.5 * max(steady, 0) < CHANCE / np.sqrt(looks * count):
        return middles, np.ones(count)
    ends = np.pad(STEP * shifts, 1, "reflect", reflect_type="odd")
    return middles, np.exp(np.convolve(ends, [0.25, 0.5, 0.25], "valid"))


def _lines(frames: Floats, per_turn: float, orders: tuple[float, float]) -> Floats:
    """How far each frame's spectrum stands above its floor, on the logarithmic axis."""
    size = 2 * frames.shape[1]
    axis = np.exp(np.arange(np.log(orders[0]), np.log(min(orders[1], 0.45 * per_turn)), STEP))
    at = axis * size / per_turn
    taper = hann(frames.shape[1])
    found = []
    for frame in frames:
        amplitudes = np.abs(np.fft.rfft((frame - frame.mean()) * taper, size)[: int(at[-1]) + 2])
        found.append(np.interp(at, np.arange(len(amplitudes)), _over_floor(amplitudes, 3 * FRAME_TURNS)))
    heights = np.log1p(np.minimum(found, 10) ** 2)
    # Low on the axis one bin spans many steps, and must not count many times.
    return (heights - heights.mean(axis=1, keepdims=True)) * np.sqrt(axis)


def _over_floor(amplitudes: Floats, width: int) -> Floats:
    blocks = max(len(amplitudes) // width, 1)
    floor = np.median(amplitudes[: blocks * width].reshape(blocks, -1), axis=1)
    floor = np.interp(np.arange(len(amplitudes)), (np.arange(blocks) + 0.5) * width, floor)
    return amplitudes / np.maximum(floor, 1e-6 * amplitudes.max() + 1e-300)


def _others(frames: Floats, shifts: Ints) -> Floats:
    """For each frame, the aligned sum of those that share no samples with it."""
    aligned = np.array([np.roll(frame, -shift) for frame, shift in zip(frames, shifts, strict=True)])
    near = np.pad(aligned, ((1, 1), (0, 0)))
    return aligned.sum(axis=0) - near[:-2] - aligned - near[2:]


def _agreement(frames: Floats, templates: Floats) -> Floats:
    """Shape (frames, shifts from -WIDEST to WIDEST)."""
    size = 1 << frames.shape[1].bit_length()
    products = np.fft.irfft(np.fft.rfft(frames, size) * np.fft.rfft(templates, size).conj(), size)
    return products[:, np.arange(-WIDEST, WIDEST + 1)]


def _likeness(frames: Floats, shifts: Ints) -> float:
    """The mean correlation between two aligned frames."""
    pairs = zip(frames, _others(frames, shifts), shifts, strict=True)
    total = sum(np.roll(frame, -shift) @ others for frame, others, shift in pairs)
    return float(total / ((len(frames) - 1) * (len(frames) - 2)))


def _best_path(agreement: Floats) -> Ints:
    """By Viterbi's algorithm, with a small price on each change of speed."""
    moves = np.arange(-FASTEST, FASTEST + 1)
    prices = agreement.std() * (moves / FASTEST) ** 2 / 2
    totals = agreement[0]
    came_by = []
    for row in agreement[1:]:
        before = sliding_window_view(np.pad(totals, FASTEST, constant_values=-np.inf), len(moves)) - prices
        came_by.append(moves[before.argmax(axis=1)])
        totals = row + before.max(axis=1)
    path = [int(np.argmax(totals))]
    for move in reversed(came_by):
        path.append(path[-1] + move[path[-1]])
    return np.array(path[::-1]) - WIDEST


def _shaft_harmonic(
    even: Floats, per_turn: float, low: float, high: float
) -> tuple[Floats, float, int] | None:
    """The view with the clearest harmonic, the mean speed between `low` and `high`, and that harmonic.

    It takes a comb that no other speed rivals, and that is no part of a finer one, such as a cage's.
    """
    views = _views(even, per_turn)
    turns = len(even) / per_turn
    speeds = np.arange(low, high, 0.25 / turns / HARMONICS[-1])
    spectra = []
    for view in views:
        orders, amplitudes = amplitude_spectrum(view, per_turn)
        spectra.append(_over_floor(amplitudes[: int(turns * (HARMONICS[-1] + 1) * high)], int(turns / 2)))

    def heights(at: Floats) -> Floats:
        return np.array([np.interp(at, orders[: len(each)], each) for each in spectra])

    lines = heights(np.outer(HARMONICS, speeds))  # (views, harmonics, speeds)
    votes = np.log(np.maximum(lines.max(axis=0) / (CLEAR / 2), 1)) / HARMONICS[:, None]
    support = votes.sum(axis=0)
    best = int(np.argmax(support))
    speed = float(speeds[best])
    own = lines[:, :, best]
    orders_of = np.outer(HARMONICS, speeds) / speed
    rival = (votes * (np.abs(orders_of - orders_of.round()) > 0.03)).sum(axis=0).max()  # on lines of its own
    between = heights(speed * np.array([[1 / 2, 3 / 2], [2 / 3, 4 / 3]])).max(axis=0).min(axis=1)
    if own[:, :2].max() < CLEAR or support[best] < 2 * rival or between.max() > own[:, 0].max() / 3:
        return None
    which, harmonic = np.unravel_index(np.argmax(own * HARMONICS * (own >= CLEAR)), own.shape)
    return views[which], speed, int(HARMONICS[harmonic])
