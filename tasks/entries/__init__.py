"""What people and programs enter beside the files: events, readings, and the handling of alarms."""
