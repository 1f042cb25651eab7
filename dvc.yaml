# The steps of `wearcast run`, for `dvc repro`.
# `persist` keeps an output between runs, so that a step redoes only what changed. The registry (mlflow/) and the
# log of forecasts (store/forecasts) only ever grow, so they are no outputs: no checkout can take them back.
vars:
  # The last two folders let `dvc repro` work without an activated environment.
  - wearcast: env PATH="$PATH:$DVC_ROOT/.wearcast/bin:$DVC_ROOT/.venv/bin" wearcast

stages:
  simulate:
    cmd: ${wearcast} simulate
    params: [simulate]
    outs:
      - data: {persist: true}

  # It finds new readings itself, wherever they live. In a clone it keeps those that `dvc pull` brought.
  # It also notes the digests of your own modules, so that an edit to one of them trains again.
  ingest:
    cmd: ${wearcast} ingest
    always_changed: true
    deps: [data]
    params: [data, limits]
    outs:
      - store/format.json: {persist: true}
      - store/ingested: {persist: true}
      - store/own_code.json: {persist: true}

  extract:
    cmd: ${wearcast} extract
    deps: [store/ingested]
    params: [data, features, kinds, model.threshold]
    outs:
      - store/extracted: {persist: true}
      - store/assets.parquet: {persist: true}
      - store/history.parquet: {persist: true}
      - store/fleet.parquet: {persist: true}

  select:
    cmd: ${wearcast} select
    deps: [store/history.parquet, store/own_code.json]
    params: [model.method, model.selection, model.threshold, model.conditions, model.deng]
    outs: [store/feature_scores.parquet]

  train:
    cmd: ${wearcast} train
    deps: [store/history.parquet, store/feature_scores.parquet, store/own_code.json]
    params: [model, backtest, costs, kinds, units]
    outs: [trained, reports/plots]
    metrics: [reports/metrics.json]
    plots:
      - reports/calibration.csv: {x: nominal, y: observed, title: Calibration on held-out lives}

  # It copies the registry's champion into the store. In a clone it keeps the one that `dvc pull` brought.
  register:
    cmd: ${wearcast} register
    always_changed: true
    deps: [trained]
    params: [registry]
    outs:
      - store/champion: {persist: true}

  evaluate:
    cmd: ${wearcast} evaluate
    deps: [store/assets.parquet, store/fleet.parquet, store/champion, store/own_code.json]
    params: [evaluate, planning, costs, kinds, plan, features, model.conditions]
    outs:
      - store/latest.parquet: {persist: true}
      - reports/fleet.csv: {persist: true}

  report:
    cmd: ${wearcast} report
    deps: [store/latest.parquet, store/ingested, trained]
    params: [planning, costs, kinds, plan, units]
    outs:
      - reports/index.html: {persist: true}

plots:
  - reports/plots
