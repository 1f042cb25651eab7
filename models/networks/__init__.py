"""Small neural networks. Only `network` imports torch, and only training an LSTM or a dense one needs it."""
