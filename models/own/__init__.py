"""A user's own law, measurement model or regressor, as the methods receive it."""
