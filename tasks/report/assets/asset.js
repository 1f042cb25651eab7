// One asset: its facts and its charts.

let opened; // undefined if the address names an asset that is not here
let actionButtons = () => []; // a served page has some
const ageAxis = (values) => ({ name: `Age (${DATA.unit})`, range: extent(values) });

// How far ahead to draw: the whole 90% range, unless its far end would flatten everything else.
function lookAhead(asset) {
  if (!hasForecast(asset)) return 0;
  const middle = [asset.rul_p50, asset.rul_p05, Math.abs(asset.time) || asset.horizon].find(Number.isFinite);
  return 1.1 * Math.min(asset.rul_p95, 4 * middle || asset.horizon);
}

// The fan's levels, stretched to start from `start`: today's wear is uncertain too, so the fan has no point.
function fanLevels(levels, start) {
  const [now, last] = [levels[0], levels.at(-1)];
  const share = Math.max((last - start) / (last - now), 0);
  return Number.isFinite(share) ? levels.map((level) => last - (last - level) * share) : levels;
}

function wearChart(asset, { measured, path, fan }) {
  const [ages, low, middle, high] = path;
  const [levels, soonest, expected, latest] = hasForecast(asset) ? fan : [[], [], [], []];
  if (!finite([measured[1], middle]).length) return null;
  const [least, most] = levels.at(-1) > levels[0] ? [low.at(-1), high.at(-1)] : [high.at(-1), low.at(-1)];
  const failure = asset.model.failureLevel ?? NaN;
  const ahead = levels.length ? asset.time + lookAhead(asset) : asset.time;
  return {
    title: asset.model.healthIndex ? "Health index, so far and ahead" : "Wear, so far and ahead",
    x: ageAxis([measured[0], ages, ahead]),
    y: { name: asset.model.wearAxis, range: extent([measured[1], middle, low.slice(-1), high.slice(-1), levels, failure], 0.07) },
    height: 280,
    marks: [
      band(zip(ages, low), zip(ages, high), "estimate"),
      band(zip(soonest, fanLevels(levels, most)), zip(latest, fanLevels(levels, least)), "estimate", "90% range"),
      dots(zip(...measured), "reading", "Measured"),
      line(zip(ages, middle), "estimate", "Estimated"),
      line(zip(expected, levels), "estimate dashed", "Forecast"),
      across(failure, "limit", asset.model.healthIndex ? "Typical level at failure" : `Threshold, ${number(failure)}`),
      dots(zip([asset.time], [asset.wear]), "estimate"),
    ],
  };
}

// The chance of failing within `time`, read off evenly spaced quantiles.
function failedBy(quantiles, time) {
  const level = (k) => (k < 0 ? 0 : 0.005 + (0.99 * k) / (quantiles.length - 1));
  const above = quantiles.findIndex((quantile) => quantile > time);
  if (above < 0) return 1;
  // Nothing is known of where the first 0.5% lies, but it is surely not spread evenly back to now.
  const below = above ? quantiles[above - 1] : Math.max(2 * quantiles[0] - quantiles[1], 0) || 0;
  return level(above - 1) + (level(above) - level(above - 1)) * Math.max((time - below) / (quantiles[above] - below), 0);
}

function lifeChart(asset, { rul }) {
  if (!hasForecast(asset) || !rul.length) return null;
  const end = 1.15 * Math.max(lookAhead(asset), asset.horizon);
  const grid = (steps) => Array.from({ length: steps + 1 }, (_, k) => (end * k) / steps);
  const edges = grid(20);
  const bars = edges.slice(1).map((to, k) => {
    const share = 100 * (failedBy(rul, to) - (k ? failedBy(rul, edges[k]) : 0));
    const sides = [edges[k] + end / 400, to - end / 400];
    return band(zip(sides, [0, 0]), zip(sides, [share, share]), "estimate strong", k ? "" : "Fails in that period");
  });
  const never = 1 - failedBy(rul, Number.MAX_VALUE);
  return {
    title: "When it will fail",
    x: { name: `Time from the last reading (${DATA.unit})`, range: [0, end] },
    y: { name: "Chance (%)", range: [0, 100] },
    height: 280,
    marks: [
      band(zip([0, asset.horizon], [0, 0]), zip([0, asset.horizon], [100, 100]), "horizon", "Horizon"),
      ...bars,
      line(grid(150).map((time) => [time, 100 * failedBy(rul, time)]), "estimate", "Has failed by then"),
      !asset.job_status && upright(asset.replace_in, "plan-line", "Replace"),
    ],
    remark: never > 0.01 && `There is a chance of ${chance(never)} that it does not fail as far ahead as the model looks.`,
  };
}

function movementChart(asset, { runs: [ages, ...left] }) {
  if (!ages.length) return null;
  const [low, middle, high] = left.map((lives) => lives.map((life, k) => ages[k] + life));
  const ceiling = 3 * Math.max(...finite([middle, low, ages]));
  return {
    title: "How the forecast has moved",
    x: { name: `Age when forecast (${DATA.unit})`, range: extent(ages) },
    y: { name: `Age at failure (${DATA.unit})`, range: extent([low, middle, high.map((age) => Math.min(age, ceiling))], 0.1) },
    size: "small",
    height: 200,
    marks: [
      band(zip(ages, low), zip(ages, high), "estimate", "90% range"),
      line(zip(ages, middle), "estimate", "Even odds"),
      dots(zip(ages, middle), "estimate"),
    ],
  };
}

function sensorCharts(asset, { sensed: [ages, ...sensors], readings }) {
  return sensors.map((values, k) =>
    finite(values).length && {
      title: asset.model.sensors[k],
      x: ageAxis(ages),
      y: { name: "Reading (as recorded)", range: extent(values, 0.07) },
      size: "small",
      height: 200,
      marks: [line(zip(ages, values), "reading"), dots(zip(ages, values), "reading"), upright(asset.since, "plan-line", "Change began")],
      remark: ages.length < readings && `${number(ages.length)} of ${number(readings)} readings shown`,
    },
  );
}

function replacementFact(asset) {
  const order = asset.order_by && `order by ${dateText(asset.order_by)}`;
  if (asset.waits) return ["Planned for", dateText(asset.job_date, 0), order];
  if (asset.job_status) return ["Replace by", dueText(asset), `it ${asset.job_status}, and ${asset.job_date ? `is held for ${dateText(asset.job_date)}` : "has no window"}`];
  if (!(asset.replace_in >= 0)) return null;
  const hasLeadTime = asset.order_in < asset.replace_in;
  if (asset.replace_by && asset.replace_in > 0) return ["Replace by", dueText(asset), hasLeadTime && (asset.order_in ? order : "order now")];
  const wait = (value) => (value > 0 && value < Infinity ? `within ${rough(value)} ${DATA.unit}` : waitText(value));
  return ["Replace", wait(asset.replace_in), hasLeadTime && `order ${wait(asset.order_in)}`];
}

function facts(asset) {
  const live = hasForecast(asset);
  const date = (text) => dateText(text, uncertainty(asset));
  const rows = [
    asset.kind && !asset.component && ["Kind", asset.kind],
    ["Age", `${number(inOwnUnit(asset, "time"))} ${ownUnit(asset)}`, asset.last_reading && `last read ${dateText(asset.last_reading, 0)}`],
    !Number.isNaN(asset.wear) && [asset.model.wearAxis, number(asset.wear), "estimated at its last reading"],
    live && ["Life left", asset.rul_p50 < Infinity ? `${rough(inOwnUnit(asset, "rul_p50"))} ${ownUnit(asset)}` : "No end in sight", `90% range: ${ownRange(asset)}`],
    live && asset.date_p50 && ["Expected failure", date(asset.date_p50), `${date(asset.date_p05)} ${asset.date_p95 ? `to ${date(asset.date_p95)}` : "or later"}`],
    live && ["Risk", chance(asset.p_fail), `within ${horizonText(asset.horizon)} ${DATA.unit}`],
    replacementFact(asset),
    asset.open_order && ["Open work order", asset.open_order],
    asset.why && ["Why", asset.why.split("; ")[0], [...asset.why.split("; ").slice(1), "against an average asset of its age"].join("; ")],
    asset.likely_mode && ["Likely failure mode", asset.likely_mode],
    asset.peers && ["Against its peers", asset.peers, asset.peer_signs],
    asset.condition && ["Its sensors", asset.condition + (hasChanged(asset) ? ` since ${sinceText(asset)}` : ""), asset.signs],
    asset.velocity_rms >= 0 && ["Velocity", `${number(asset.velocity_rms)} mm/s`, asset.zone && `zone ${asset.zone}`],
    asset.fault && ["Likely fault", asset.fault === "none" ? "none found" : faultName(asset), asset.fault_evidence],
  ];
  return rows.filter(Boolean).map(([name, value, remark]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value, remark ? html("small", {}, remark) : null)),
  );
}

function drawAsset() {
  byId("asset").hidden = false;
  drawSignals(opened);
  if (!opened) {
    for (const part of ["status", "facts", "charts", "actions"]) byId(`asset-${part}`).replaceChildren();
    byId("asset-name").textContent = view.asset;
    byId("asset-note").textContent = "There is no asset of this name on the page. It may have left service, or have another name now.";
    return;
  }
  const curves = curvesOf(opened);
  byId("asset-name").textContent = opened.name;
  byId("asset-status").replaceChildren(badge(opened));
  byId("asset-note").textContent = [opened.handling, opened.note].filter(Boolean).join(". ");
  byId("asset-actions").replaceChildren(...actionButtons(opened));
  byId("asset-facts").replaceChildren(...facts(opened));
  showCharts(byId("asset-charts"), [
    wearChart(opened, curves),
    lifeChart(opened, curves),
    movementChart(opened, curves),
    ...sensorCharts(opened, curves),
  ]);
}
