"""From a raw recording to the numbers that follow wear."""
