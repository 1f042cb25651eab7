"""`onset`: lifetimes until damage shows, and the time that it then takes."""
