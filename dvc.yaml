# The steps of `wearcast run`, for `dvc repro`.
# `persist` keeps an output between runs, so that a step redoes only what changed. The registry and the log of
# forecasts (store/forecasts) only ever grow, so DVC never moves them back to an earlier state.
vars:
  # The last two folders let `dvc repro` work without an activated environment.
  - wearcast: env PATH="$PATH:.wearcast/bin:.venv/bin" wearcast

stages:
  simulate:
    cmd: ${wearcast} simulate
    params: [simulate]
    outs:
      - data: {persist: true}

  ingest:
    cmd: ${wearcast} ingest
    deps:
      - ${data.history}
      - ${data.fleet}
      - ${data.events}
    params: [data, limits]
    outs:
      - store/format.json: {persist: true}
      - store/ingested: {persist: true}

  extract:
    cmd: ${wearcast} extract
    deps: [store/ingested]
    params: [data, features, model.threshold]
    outs:
      - store/extracted: {persist: true}
      - store/assets.parquet: {persist: true}
      - store/history.parquet: {persist: true}
      - store/fleet.parquet: {persist: true}

  select:
    cmd: ${wearcast} select
    deps: [store/history.parquet]
    params: [model.method, model.selection, model.threshold, model.conditions, model.deng]
    outs: [store/feature_scores.parquet]

  train:
    cmd: ${wearcast} train
    deps: [store/history.parquet, store/feature_scores.parquet]
    params: [model, backtest, costs, units]
    outs: [trained, reports/plots]
    metrics: [reports/metrics.json]
    plots:
      - reports/calibration.csv: {x: nominal, y: observed, title: Calibration on held-out lives}

  # Moving the champion changes mlflow/, so this stage runs again and notes it in champion.json.
  register:
    cmd: ${wearcast} register
    deps: [trained]
    params: [registry]
    outs:
      - mlflow: {persist: true, cache: false}

  evaluate:
    cmd: ${wearcast} evaluate
    deps: [store/assets.parquet, store/fleet.parquet, mlflow/champion.json]
    params: [evaluate, planning, costs, features]
    outs:
      - store/latest.parquet: {persist: true}
      - reports/fleet.csv: {persist: true}

  report:
    cmd: ${wearcast} report
    deps: [store/latest.parquet, trained]
    params: [planning, costs, units]
    outs:
      - reports/index.html: {persist: true}

plots:
  - reports/plots
