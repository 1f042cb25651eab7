"""The processes behind `wearcast serve`: the Prefect server, the MLflow UI and the runner of schedules."""
