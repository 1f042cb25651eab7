"""From the user's files to history and fleet."""
