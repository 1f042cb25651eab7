"""Which part of a rolling bearing is damaged, read from the envelope spectrum of its vibration.

    recording -> views (bands or denoisers) -> envelope spectra -> peaks -> harmonic series -> verdict

Frequencies are in orders, multiples of the stated shaft speed, unless a name says Hz.
"""
