"""Mathematics on arrays. Nothing here knows of files, Prefect, MLflow or DuckDB."""
