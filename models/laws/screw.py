"""Archard wear of a ball screw, from its geometry (Deng et al. 2020, eqs. 18 to 29).

A ball slides a little on both raceways, and each contact loses the volume K × force × distance / hardness.
Both are proportional to the axial load F and the shaft speed ω, so dV/dt = K·m·F·ω with m set by geometry.
"""

from math import cos, hypot, pi, radians, sin

from wearcast.models.core.options.deng import ScrewGeometry

RADIANS_PER_HOUR_AT_ONE_RPM = 2 * pi * 60
MICRONS_PER_MM = 1000


def contact_factors(screw: ScrewGeometry) -> tuple[float, float]:
    """K1 and K2 (eqs. 26 and 27): mm³ worn at one ball's screw and nut contact, per newton-radian at K = 1.

    The paper's K2 carries the sign of the sliding direction. Wear has no direction, so this is its magnitude.
    """
    angle = radians(screw.contact_angle_deg)
    # The ball orbits slower than the screw turns: these are the shares of the turn that each contact sees.
    screw_share = (1 + screw.ball_radius_mm * cos(angle) / screw.pitch_radius_mm) / 2
    nut_share = 1 - screw_share
    common = _helix_per_radian(screw) / (screw.balls * screw.hardness_mpa * sin(angle))
    return (
        common * screw_share * screw.screw_slide_to_roll / (1 + screw.screw_slide_to_roll),
        common * nut_share * screw.nut_slide_to_roll / (1 + screw.nut_slide_to_roll),
    )


def lost_accuracy(screw: ScrewGeometry, volume: float) -> float:
    """Positioning accuracy lost, in µm, once each ball has worn away `volume` mm³ (eq. 29).

    The paper's L_s must be a pure number for the result to be a length. It is read here as the number of
    contact ellipses that fit along one ball's share of the travelled raceway.
    """
    helix_sine = screw.lead_mm / (2 * pi) / _helix_per_radian(screw)
    raceway = screw.travel_mm / helix_sine
    ellipses = raceway / screw.balls / (2 * screw.contact_semi_minor_mm)
    ellipse_area = pi * screw.contact_semi_major_mm * screw.contact_semi_minor_mm
    return MICRONS_PER_MM * volume / (ellipse_area * ellipses * helix_sine)


def accuracy_loss_rate(screw: ScrewGeometry) -> float:
    """µm of accuracy lost per hour, per newton of load and per rpm, with fresh lubricant."""
    volume = screw.wear_coefficient * sum(contact_factors(screw)) * RADIANS_PER_HOUR_AT_ONE_RPM
    return lost_accuracy(screw, volume)


def _helix_per_radian(screw: ScrewGeometry) -> float:
    return hypot(screw.pitch_radius_mm, screw.lead_mm / (2 * pi))
