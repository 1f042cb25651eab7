# The settings of this workspace. null leaves a choice to wearcast. Paths count from this folder.

data:
  format: table             # table, snapshots, phm2010, femto, xjtu, ims or cmapss
  history: null             # file or folder of the lives that ended. null: each asset follows its own trend
  fleet: null               # file or folder of the assets in service
  in_service: null          # in place of `fleet`: names or patterns that pick it out of history: [c2, "pump-*"]
  cut_short: null           # rehearse on whole lives: use only this share of each life in service
  events: events.csv        # work orders: asset, event (installed, failed, replaced or suspended) and time
  event_columns: null       # the headings of the work orders, unless they are usual: {asset: Equipment, time: Closed}
  words: null               # your own words for events and states: {corrective: renewed, greased: ignore, X1: cancelled}
  component: null           # the column of the work orders that names the part of the machine, unless it is usual
  repeat_within: null       # a second failure within this time, such as 3d, is the first one again. 0: never
  attributes: null          # the asset register: make, material, site, date of installation
  database: WEARCAST_DATABASE_URL  # the environment variable with the URL where .sql files are run
  asset: null               # the column that names the asset
  time: null                # the column of age, or of timestamps
  wear: null                # the wear column or columns, or an extracted feature
  wear_combine: worst       # of several wear columns: worst (the largest), min or mean
  wear_is_offline: null     # true: wear is measured in history, but not in service. null: as the fleet's files show
  outcome: null             # the column that tells whether a life failed
  running: null             # a run flag, or a speed or load that is zero at rest
  age: null                 # calendar or running. null: running, if `running` is set and time is a date
  counter: null             # the hour counter, where time is a date
  by: null                  # the attribute whose kinds each get a model of their own
  thresholds: null          # by wear column, or by kind: {spindle: 4.5, cutter: 0.3}
  sensor: null              # of a long table: the column of sensor names or tags
  value: null               # of a long table: the column of values
  quality: null             # the column that tells the quality of each row's readings
  good: []                  # the qualities to keep. []: Good, OK and the OPC codes 192 to 219
  tags: null                # a table of tag, asset and sensor
  tag_pattern: null         # how tags are spelt, where no table lists them: "{asset}.{sensor}"
  period: null              # the period that dense readings are reduced to, such as 1h. 0: never
  ignore: []                # columns to leave out
  assets: []                # read only these assets
  rate: null                # samples per second, of recordings that do not say
  channels: []              # picks named channels, or names unnamed ones
  interval: null            # time between numbered recordings
  time_unit: null           # of ages counted from timestamps: seconds to weeks. null: days, or running hours
  timezone: null            # of timestamps that state none, such as Europe/Berlin
  day_first: null           # true: 01/02/2024 is in February
  delimiter: null           # between cells: one character, tab or space
  decimal: null             # the decimal mark: "." or ","
  encoding: null            # of text that is not Unicode, such as cp1252
  sheet: null               # the sheet of a workbook
  settle_seconds: 2         # a file that changes within this time waits for the next run. 0: take files as they are

simulate:
  rig: null                 # ballscrew, milling, gearbox, plant or shop. null: the data are real
  seed: 0                   # another seed gives another fleet

units:                      # labels for the report; nothing is converted
  time: null                # the name of the unit of time. null: as the files state it
  wear: null                # the name of the unit of wear

features:                   # of raw recordings
  window: null              # samples; features are averaged over windows. null: the whole recording
  wavelet: db4              # of the wavelet packet energies
  rpm: null                 # shaft speed, of recordings that do not say
  flutes: null              # of a milling cutter; wavelet_energy is then that of the tooth-passing band
  gear_teeth: null          # adds the envelope's amplitude at the mesh frequency
  bearing: null             # {elements, element_diameter, pitch_diameter, contact_angle}: adds the likely fault
  bearing_orders: null      # in place of `bearing`: {outer, inner, element}, in multiples of shaft speed
  envelope_band: null       # [low, high] in Hz. null: all frequencies
  energy_ratios: null       # {channel: its divisor}. null: each x channel by its z
  tacho: null               # the channel of tachometer pulses, or of speed; rpm is then only a hint
  pulses: 1                 # of the tachometer, in one turn
  gears: []                 # [[driving teeth, driven teeth], ...] from the input shaft: adds gear indicators
  acceleration_unit: null   # g, m/s2 or mm/s2: adds velocity RMS in mm/s
  accelerometers: []        # the channels that are in `acceleration_unit`, if not all
  velocity_band: [10, 1000] # of velocity RMS, in Hz

model:                      # a change here makes a new version, which forecasts once it is champion
  method: auto              # auto, pf, ar-pf, svr-pf, wiener-smc, em-kalman, mc-gru-pf, age, ..., or module:name
  threshold: null           # the wear at failure. null: each life in history fails at its last reading
  seed: 0                   # with an asset's name, it determines all random numbers of that asset's forecast
  measurement: null         # linear, svr, mc-gru, ..., or your own as module:name. null: the method's own
  law: null                 # your own law of wear, as module:name
  conditions: null          # columns of operating conditions or regimes, such as [load, speed]. null: found unaided
  calibrate: false          # fit the intervals to held-out lives; auto always does
  selection:
    keep: null              # how many features are used. null: the method's own number
    criteria: [correlation, monotonicity, trendability, prognosability]  # features rank by their mean
    duplicate_above: 0.995  # drop a feature that correlates this well with a better one
    fusion: none            # none, or pca to fuse the kept features into their first principal component
    sensors: null           # the only sensors to read. null: all, or those that tell of the component
  filter:
    particles: 1000         # for each asset. In its blend, auto uses 40% of them, but no fewer than 400 on that account
    resampling: systematic  # systematic, stratified, residual or multinomial
    resample_below: 0.5     # the effective sample size that triggers resampling, as a share of the particles
    forecast_steps: 400     # steps of each simulated future, which lengthen as they go
  wang:                     # ar-pf and svr-pf
    max_ar_order: 10        # of the autoregression in ar-pf
    forecasts_as_evidence: false  # true is the paper's form, whose intervals are too narrow
  hu:                       # wiener-smc
    zone_sd: null           # of the hazard zone, in the unit of wear. null: 1% of the way to failure
    reading_sd: null        # of a wear reading. null: as history shows
    resample_below: 0.6666666666666666  # in place of filter.resample_below
  gasperin:                 # em-kalman
    window: 100             # readings in the sliding window
    structured: true        # false frees every entry of the model's matrices
    tolerance: 0.0001       # EM stops at this relative gain in log-likelihood
    second_start: true      # also run EM from a rise above a baseline. false is the paper's form
    refits: 19              # fits to shorter windows, which carry the doubt about the model. 0 is the paper's form
  deng:                     # mc-gru-pf and lstm-pf
    load: load              # the column of axial load, in newtons if `screw` is given
    speed: speed            # the column of shaft speed, in rpm if `screw` is given
    screw: null             # a ball screw's geometry; then time is in hours and wear in µm
    network:
      hidden: 16            # units in each direction
      window: 4             # readings that the network sees at once
      dropout: 0.1          # the share of units that are dropped
      iterations: 300       # at most; training stops once held-out assets no longer gain
      passes: 100           # forward passes of Monte Carlo dropout
      members: 10           # networks in the bagged and boosted ensembles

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
  horizon: null             # p_fail is the chance of failure within this time. null: a tenth of the typical life
  plan_above: 0.05          # the chance of failure within the horizon that makes an asset `plan`
  urgent_above: 0.5         # the chance of failure within the horizon that makes an asset `urgent`

costs:                      # with both costs, each asset gets its best time of replacement
  planned: null             # the cost of a replacement before failure
  failure: null             # the cost of a failure, its replacement included
  lead_time: 0              # from order to replacement, in the unit of time
  service_level: 0.95       # the chance that the spares suffice within the horizon
  stock: null               # spares on the shelf. null: every job waits for the lead time

kinds: {}                   # where a kind differs: {spindle: {costs: {failure: 20000, stock: 1}, workload: 2}}

plan:                       # with windows, every evaluation writes reports/plan.csv and reports/plan.ics
  windows: null             # a cron expression such as "0 6 * * 6", or a file of dates and capacities
  crew: null                # jobs that can be done in one window. null: no limit
  stop_cost: 0              # the cost of stopping a machine, paid once however many jobs share the stop
  windows_ahead: 12         # how many windows of a cron expression are planned
  min_gain: 0.1             # a job leaves its window only if that saves this share of its planned cost
  start: null               # a date, or now. null: now, or the last reading if that is over 90 days old
  use_per_day: null         # age gained in a day, where the readings have no dates

registry:
  name: wearcast            # the model's name in MLflow; workspaces that share a server each need their own
  auto_promote: false       # make a challenger champion when it is better on the same held-out lives
  promote_margin: 0.02      # a better challenger has a CRPS lower by this share
  trust: []                 # your modules that a version may run, beside those that `model` names

schedule:                   # of `wearcast serve`: an interval (15m, 6h, 7d), a cron expression, or null
  evaluate: 1h              # when new readings are taken in and forecast
  retrain: "0 2 * * 0"      # when a new version is trained
  timezone: UTC             # the zone of the cron expressions
  keep_days: 30             # how long Prefect keeps its record of a run; forecasts are kept for ever

alerts:
  webhook: null             # gets a POST when an asset turns urgent or a run fails; WEARCAST_WEBHOOK overrides it
  notify: []                # Apprise URLs for e-mail, Slack, Teams and more; WEARCAST_NOTIFY overrides them
  retries: 3                # within one run; an alert that still fails waits for the next

cluster:
  address: null             # the address of a Dask scheduler, such as tcp://scheduler:8786

limits:                     # far above real use; past one, wearcast refuses
  file_mb: 2048             # the size of one file, also once unpacked
  expansion: 200            # unpacked size over packed size
  columns: 20000            # columns, channels or names of sensors
  particles: 1000000        # particles for each asset
  forecast_steps: 100000    # steps of a simulated future
  yaml_nodes: 100000        # values in a settings file, with aliases expanded
