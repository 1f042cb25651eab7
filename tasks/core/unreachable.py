"""The error for a server that does not answer."""

from wearcast.models.core.errors import InputError


class UnreachableError(InputError, ConnectionError):
    """Worth a retry like any failure of input or output, and then shown like a mistake in the settings."""
