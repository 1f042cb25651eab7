"""From the user's files to lives: what has arrived, what is in service, and how each life ended."""
