"""How long new assets last, from lives that failed and lives that were suspended."""
