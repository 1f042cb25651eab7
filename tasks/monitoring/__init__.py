"""Whether the unattended runs are keeping up, and saying so when they are not."""
