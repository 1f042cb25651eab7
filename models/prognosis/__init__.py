"""The prognoser, which is everything fitted on history, and fitting it."""
