"""The Parquet files under a workspace's store/, one module for each kind. docs/workspace.md maps them.

File and column names are a stored format. A later release may add a column, with a default for files that
lack it; any other change needs a new `STORE_FORMAT`.
"""
