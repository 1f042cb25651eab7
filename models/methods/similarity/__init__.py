"""`similarity`: an asset beside each life in history, judged by a network taught on simulated fleets."""
