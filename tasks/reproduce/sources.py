"""Finding the public data sets that the experiments read."""

from pathlib import Path


def find_data(data: Path | None, folder: str, marker: str) -> Path | None:
    """`data/folder` or `data` itself, whichever holds a file that matches the pattern `marker`."""
    if data is None:
        return None
    return next((place for place in (data / folder, data) if any(place.glob(marker))), None)
