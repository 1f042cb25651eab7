"""From a remaining-life distribution to an action: when to replace, and how many spares to hold."""
