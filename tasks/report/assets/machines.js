// A machine stops when the first of its components fails. They are taken to fail independently.

const HAS_MACHINES = "machine" in DATA.words;
const COMPONENTS = new Map();
for (const asset of HAS_MACHINES ? FLEET : []) COMPONENTS.set(asset.machine, [...(COMPONENTS.get(asset.machine) ?? []), asset]);

// Each machine where its first row stood.
function byMachine(rows) {
  const places = new Map();
  for (const { machine } of rows) if (!places.has(machine)) places.set(machine, places.size);
  return [...rows].sort((a, b) => places.get(a.machine) - places.get(b.machine));
}

// A component on the clock that all share: the calendar, or without dates the time since the last reading.
function onSharedClock(asset) {
  const level = ["p50", "p05"].find((level) => asset[`date_${level}`] && asset[`rul_${level}`] > 0);
  if (asset.last_reading && !level) return null; // no failure is in sight
  const start = level ? wallClock(asset.last_reading) : 0;
  const rate = level ? (wallClock(asset[`date_${level}`]) - start) / asset[`rul_${level}`] || 1 : 1;
  const { rul } = curvesOf(asset);
  const horizon = rate * asset.horizon;
  const chanceWithin = (time) => (time === horizon ? asset.p_fail : time > 0 ? failedBy(rul, time / rate) : 0);
  return { asset, start, horizon, chanceWithin, median: start + rate * asset.rul_p50 };
}

// The risk within the shortest of its components' horizons, and the time by which the odds are even.
function firstFailure(machine) {
  const parts = COMPONENTS.get(machine).filter(hasForecast).map(onSharedClock).filter(Boolean);
  if (!parts.length) return null;
  const ofAny = (chanceOf) => 1 - parts.reduce((lasts, part) => lasts * (1 - chanceOf(part)), 1);
  const shortest = parts.reduce((a, b) => (b.horizon < a.horizon ? b : a));
  const likeliest = parts.reduce((a, b) => (b.median < a.median ? b : a));
  let early = Math.min(...parts.map(({ start }) => start));
  let late = likeliest.median;
  for (let step = 0; step < 40 && Number.isFinite(late); step++) {
    const middle = (early + late) / 2;
    if (ofAny((part) => part.chanceWithin(middle - part.start)) < 0.5) early = middle;
    else late = middle;
  }
  const risk = ofAny((part) => part.chanceWithin(shortest.horizon));
  return { risk, within: shortest.asset, median: late, likeliest: likeliest.asset };
}

function machineSummary(machine) {
  const components = COMPONENTS.get(machine);
  const failed = components.filter(({ status }) => status === "failed").map(({ component, name }) => component || name);
  if (failed.length) return `Failed: ${failed.join(", ")}.`;
  const first = firstFailure(machine);
  if (!first) return "";
  const { risk, within, median, likeliest } = first;
  const sentences = [`Risk of a first failure ${chance(risk)} within ${horizonText(within.horizon)} ${DATA.unit}.`];
  if (Number.isFinite(median)) {
    const when = likeliest.last_reading
      ? `around ${dateText(new Date(median).toISOString().slice(0, 19), uncertainty(likeliest))}`
      : `in about ${rough(median)} ${DATA.unit}`;
    sentences.push(`It is expected ${when}, most likely in ${likeliest.component || likeliest.name}.`);
  }
  const unknown = components.filter(({ status }) => status === "unknown").length;
  if (unknown) sentences.push(`This leaves out ${unknown} with no forecast.`);
  return sentences.join(" ");
}
