"""What a diagnosis returns. Cheap to import."""

from dataclasses import asdict, dataclass, field
from typing import Any

from wearcast.models.core.arrays import Floats

METHODS = ("auto", "envelope", "awpf", "pf", "wavelet", "emd")
PARTS = {"outer": "outer race", "inner": "inner race", "element": "rolling element", "cage": "cage"}


@dataclass(frozen=True)
class Line:
    """A peak of the envelope spectrum."""

    hz: float
    over_noise_db: float


@dataclass(frozen=True)
class Evidence:
    """The harmonic series of one defect."""

    fault: str
    expected_hz: float  # at the shaft speed in use
    found_hz: float
    harmonics: list[Line]
    sidebands: list[Line]
    depth: float  # how strongly the series modulates the envelope, as a share of its mean
    score: float  # standard deviations above the noise, summed over the harmonics
    view: str  # the band or denoiser that showed it


@dataclass(frozen=True)
class Diagnosis:
    """`fault` is "outer", "inner", "element", "cage" or "none"; `evidence` has the strongest first."""

    fault: str
    reason: str
    conclusive: bool  # False where "none" only means that the recording is too short, clipped or unsteady
    method: str
    rpm: float  # the speed in use
    rpm_measured: bool  # True if it was found in the recording, near the stated speed
    frequencies_hz: dict[str, float]
    evidence: list[Evidence]
    warnings: list[str]
    view: str  # the band or denoiser behind the envelope spectrum below
    spectrum_hz: Floats = field(repr=False, compare=False)
    spectrum_depth: Floats = field(repr=False, compare=False)
    tracked_by: str | None = None  # "tachometer" or "shaft harmonic", where the shaft's angle was followed
    rpm_range: list[float] | None = None  # the slowest and the fastest turn then; `rpm` is the mean
    velocity_rms: float | None = None  # mm/s, of the roughest channel, where the unit is known
    zone: str | None = None
    velocity_is_sure: bool | None = None  # False where the recording is so short that both may be too low
    spectrum_band: tuple[float, float] | None = field(default=None, repr=False)  # Hz; None: the whole range

    def as_dict(self) -> dict[str, Any]:
        """Everything but the spectrum, ready for JSON."""
        return {name: value for name, value in asdict(self).items() if not name.startswith("spectrum_")}
