# The settings of this workspace. null leaves a choice to wearcast. Paths count from this folder.

data:
  format: table             # table, snapshots, phm2010, femto, xjtu, ims or cmapss
  history: null             # file or folder of the lives that ended
  fleet: null               # file or folder of the assets in service
  in_service: null          # or pick the fleet out of history, by name or pattern: [c2, "pump-*"]
  cut_short: null           # rehearse on whole lives: use only this share of each life in service
  events: events.csv        # work orders: asset, event (installed, failed, replaced or suspended) and time
  event_columns: null       # its headings, unless they are usual: {asset: Equipment, time: Closed}
  words: null               # your own words for events: {corrective: renewed, PM: replaced, greased: ignore}
  component: null           # its column for the part of the machine that was worked on, unless it is usual
  repeat_within: null       # a second failure within this time, such as 3d, is the first one again. 0: never
  attributes: null          # the asset register: make, material, site, date of installation
  database: WEARCAST_DATABASE_URL  # the environment variable with the URL where .sql files are run
  asset: null               # the column that names the asset
  time: null                # the column of age, or of timestamps
  wear: null                # the wear column or columns, or an extracted feature
  wear_combine: worst       # of several wear columns: worst (the largest), min or mean
  wear_is_offline: null     # true: wear is measured in history, but not in service
  outcome: null             # the column that tells whether a life failed
  running: null             # a run flag, or a speed or load that is zero at rest
  age: null                 # calendar or running. null: running, if `running` is set and time is a date
  counter: null             # the hour counter, where time is a date
  by: null                  # the attribute whose kinds each get a model of their own
  thresholds: null          # by wear column, or by kind: {spindle: 4.5, cutter: 0.3}
  sensor: null              # of a long table: the column of sensor names or tags
  value: null               # and the column of their values
  quality: null             # and of their quality
  good: []                  # the qualities to keep. []: Good, OK and the OPC codes 192 to 219
  tags: null                # a table of tag, asset and sensor
  tag_pattern: null         # or how tags are spelt: "{asset}.{sensor}"
  period: null              # to reduce dense readings to, such as 1h
  ignore: []                # columns to leave out
  assets: []                # read only these assets
  rate: null                # samples per second, of recordings that do not say
  channels: []              # picks named channels, or names unnamed ones
  interval: null            # time between numbered recordings
  time_unit: null           # of ages counted from timestamps: seconds to weeks. null: days
  timezone: null            # of timestamps that state none, such as Europe/Berlin
  day_first: null           # true: 01/02/2024 is in February
  delimiter: null           # one character, tab or space
  decimal: null             # "." or ","
  encoding: null            # such as cp1252
  sheet: null               # of a workbook
  settle_seconds: 2         # a file that changes within this time waits for the next run

simulate:
  rig: null                 # ballscrew, milling, gearbox, plant or shop. null: the data are real
  seed: 0

units:                      # labels for the report; nothing is converted
  time: null
  wear: null

features:                   # of raw recordings
  window: null              # samples; features are averaged over windows. null: the whole recording
  wavelet: db4
  rpm: null                 # shaft speed, of recordings that do not say
  flutes: null              # of a milling cutter
  gear_teeth: null          # adds the envelope's amplitude at the mesh frequency
  bearing: null             # {elements, element_diameter, pitch_diameter, contact_angle}: adds the likely fault
  bearing_orders: null      # or {outer, inner, element}, in multiples of shaft speed
  envelope_band: null       # [low, high] in Hz
  energy_ratios: null       # {channel: its divisor}. null: each x channel by its z
  tacho: null               # the channel of tachometer pulses, or of speed; rpm is then only a hint
  pulses: 1                 # of the tachometer, in one turn
  gears: []                 # [[driving teeth, driven teeth], ...] from the input shaft: adds gear indicators
  acceleration_unit: null   # g, m/s2 or mm/s2: adds velocity RMS in mm/s
  accelerometers: []        # the channels in that unit, if not all
  velocity_band: [10, 1000] # Hz

model:                      # a change here makes a new version, which forecasts once it is champion
  method: auto              # auto, pf, ar-pf, svr-pf, wiener-smc, em-kalman, mc-gru-pf, lstm-pf, age, ...
  threshold: null           # the wear at failure. null: each life in history fails at its last reading
  seed: 0
  measurement: null         # linear, svr, mc-gru, ..., or your own as module:name. null: the method's own
  law: null                 # your own law of wear, as module:name
  conditions: null          # columns of operating conditions, such as [load, speed]
  calibrate: false          # fit the intervals to held-out lives; auto always does
  selection:
    keep: null              # how many features
    criteria: [correlation, monotonicity, trendability, prognosability]
    duplicate_above: 0.995  # drop a feature that correlates this well with a better one
    fusion: none            # or pca
    sensors: null           # the only ones to read. null: all, or those that tell of the component
  filter:
    particles: 1000
    resampling: systematic  # or stratified, residual, multinomial
    resample_below: 0.5     # effective sample size, as a share of the particles
    forecast_steps: 400
  wang:                     # ar-pf and svr-pf
    max_ar_order: 10
    forecasts_as_evidence: false  # true is the paper's form, whose intervals are too narrow
  hu:                       # wiener-smc
    zone_sd: null           # of the hazard zone, in the unit of wear
    reading_sd: null        # of a wear reading
    resample_below: 0.6666666666666666
  gasperin:                 # em-kalman
    window: 100             # readings
    structured: true        # false frees every entry of the model's matrices
    tolerance: 0.0001       # EM stops at this relative gain in log-likelihood
    second_start: true      # also run EM from a rise above a baseline
    refits: 19              # to shorter windows, which carry the doubt about the model
  deng:                     # mc-gru-pf and lstm-pf
    load: load              # the column of axial load
    speed: speed            # the column of shaft speed
    screw: null             # a ball screw's geometry; then time is in hours and wear in µm
    network:
      hidden: 16            # units in each direction
      window: 4             # readings that the network sees at once
      dropout: 0.1
      iterations: 300       # at most
      passes: 100           # of Monte Carlo dropout
      members: 10           # of the bagged and boosted ensembles

backtest:
  folds: 4                  # groups of lives, each held out in turn
  methods: []               # more methods to score, beside model.method and age

evaluate:
  as_of: null               # use only readings up to this age or date. null: all of them
  silent_after_hours: null  # flag an asset that sends nothing new for this long
  duty: []                  # planned duty, such as [{load: 90%}] or [{load: 200}, {after: 100, load: 150}]
  watch:                    # whether an asset has left its own normal
    false_alarm_rate: 0.001 # for one look at a sound sensor, at most
    zones: null             # [A/B, B/C, C/D] in mm/s, from ISO 20816
    velocity: []            # columns of velocity RMS in mm/s, beside those named ..._velocity_rms
    accepted: {}            # {asset: time or date} after which a new normal begins; `wearcast accept` writes it

planning:
  horizon: null             # in the unit of time. null: a tenth of the typical life
  plan_above: 0.05          # the chance of failure within the horizon that makes an asset `plan`
  urgent_above: 0.5         # and `urgent`

costs:                      # with both costs, each asset gets its best time of replacement
  planned: null             # of a replacement before failure
  failure: null             # of a failure, its replacement included
  lead_time: 0              # from order to replacement, in the unit of time
  service_level: 0.95       # the chance that the spares suffice
  stock: null               # spares on the shelf. null: every job waits for the lead time

kinds: {}                   # where a kind differs: {spindle: {costs: {failure: 20000, stock: 1}, workload: 2}}

plan:                       # with windows, every evaluation writes reports/plan.csv and reports/plan.ics
  windows: null             # a cron expression such as "0 6 * * 6", or a file of dates and capacities
  crew: null                # jobs that can be done in one window. null: no limit
  stop_cost: 0              # of stopping a machine, paid once however many jobs share the stop
  windows_ahead: 12         # how many windows of a cron expression are planned
  min_gain: 0.1             # a job leaves its window only if that saves this share of its planned cost
  start: null               # a date, or now. null: now, or the last reading if that is over 90 days old
  use_per_day: null         # age gained in a day, where the readings have no dates

registry:
  name: wearcast            # of the model in MLflow
  auto_promote: false       # make a challenger champion when it is better on the same held-out lives
  promote_margin: 0.02      # better means a CRPS lower by this share
  trust: []                 # your modules that a version may run, beside those that `model` names

schedule:                   # of `wearcast serve`: an interval (15m, 6h, 7d), a cron expression, or null
  evaluate: 1h
  retrain: "0 2 * * 0"
  timezone: UTC
  keep_days: 30             # how long Prefect keeps its record of a run

alerts:
  webhook: null             # gets a POST when an asset turns urgent or a run fails; WEARCAST_WEBHOOK overrides it
  notify: []                # Apprise URLs for e-mail, Slack, Teams and more; WEARCAST_NOTIFY overrides them
  retries: 3

cluster:
  address: null             # of a Dask scheduler, such as tcp://scheduler:8786

limits:                     # far above real use; past one, wearcast refuses
  file_mb: 2048
  expansion: 200            # unpacked size over packed size
  columns: 20000
  particles: 1000000
  forecast_steps: 100000
  yaml_nodes: 100000
