"""What a user may set: in params.yaml, by flags, or through the Python API."""
