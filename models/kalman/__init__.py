"""A linear model with two hidden states and one output: filter, smoother and EM."""
