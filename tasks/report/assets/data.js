// The embedded data: see fleet.py and packing.py. Curves are unpacked only when an asset is opened.

const DATA = JSON.parse(byId("data").textContent);
const PRICED = "replace_in" in DATA.numbers;
const PLANNED = "job_date" in DATA.words;
const toNumber = (value) => (value === null ? NaN : value === "inf" ? Infinity : value);

const FLEET = DATA.assets.map((name, rank) => {
  const asset = { name, rank };
  for (const key in DATA.numbers) asset[key] = toNumber(DATA.numbers[key][rank]);
  for (const key in DATA.words) asset[key] = DATA.words[key].texts[DATA.words[key].codes[rank]];
  asset.model = DATA.models.find(({ kind }) => kind === (asset.kind ?? "")) ?? { wearAxis: "Wear", sensors: [] };
  // A job that waits for its window has that date. Any other has the one by which it is needed.
  asset.waits = Boolean(asset.job_date) && asset.job_status !== "cannot wait";
  asset.due_date = asset.waits ? asset.job_date : asset.replace_by;
  asset.due = asset.due_date ? wallClock(asset.due_date) : NaN;
  return asset;
});

// A kind may have a unit of its own. Figures are shown in it, while charts and sorting keep to the fleet's.
const HAS_OWN_UNITS = "kind_unit" in DATA.words;
const inOwnUnit = (asset, key) => asset[asset.kind_unit ? `kind_${key}` : key];
const ownUnit = ({ kind_unit }) => (kind_unit ? `${DATA.unit.startsWith("running") ? "running " : ""}${kind_unit}` : DATA.unit);
const ownRange = (asset) => range(inOwnUnit(asset, "rul_p05"), inOwnUnit(asset, "rul_p95"));

function unpackColumns(text, columns) {
  const [STEPS, INFINITE, MISSING] = [65533, 65534, 65535];
  const bytes = new DataView(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
  const rows = text ? (bytes.byteLength - 8 * columns) / (2 * columns) : 0;
  return Array.from({ length: columns }, (_, column) =>
    Array.from({ length: rows }, (_, row) => {
      const step = bytes.getUint16(8 * columns + 2 * (column * rows + row), true);
      if (step === MISSING) return NaN;
      if (step === INFINITE) return Infinity;
      return bytes.getFloat32(8 * column, true) + (bytes.getFloat32(8 * column + 4, true) * step) / STEPS;
    }),
  );
}

function curvesOf(asset) {
  const [readings, measured, sensed, path, fan, logRul, runs] = DATA.curves[asset.rank];
  return {
    readings,
    measured: unpackColumns(measured, 2), // age, wear
    sensed: unpackColumns(sensed, 1 + asset.model.sensors.length), // age, then each sensor
    path: unpackColumns(path, 4), // age, wear at 5, 50 and 95%
    fan: unpackColumns(fan, 4), // wear, the age at which it is reached at 5, 50 and 95%
    rul: unpackColumns(logRul, 1)[0].map(Math.exp), // quantiles, evenly spaced from 0.5% to 99.5%
    runs: unpackColumns(runs, 4), // age, remaining life at 5, 50 and 95%
  };
}
