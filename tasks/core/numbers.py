"""Estimates as a person should read them."""


def rounded(value: float) -> str:
    """To two digits, which is all that an estimate can claim."""
    return f"{float(f'{value:.2g}'):,.12g}"
