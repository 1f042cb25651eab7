from wearcast.tasks.reproduce.findings import Table


def tables(findings):
    """An experiment's tables as data frames, by name."""
    return {finding.name: finding.frame for finding in findings if isinstance(finding, Table)}
