"""Small neural networks. Only `network` imports torch, and only training imports `network`."""
