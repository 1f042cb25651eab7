// Words and elements. Text only ever enters the page as text nodes, so a name can never become markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child !== null && child !== false && child !== ""));
  return node;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);

// Three significant digits, and every digit before the point.
function number(value) {
  if (Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return "∞";
  const decimals = value ? Math.max(2 - Math.floor(Math.log10(Math.abs(value))), 0) : 0;
  return decimals > 8 ? value.toExponential(2) : value.toLocaleString("en-US", { maximumFractionDigits: decimals });
}

function chance(probability) {
  if (Number.isNaN(probability)) return "–";
  if (probability < 0.01) return "under 1%";
  return probability > 0.99 ? "over 99%" : `${Math.round(100 * probability)}%`;
}

// For a forecast: two significant digits, and from 3 on no decimals.
function rough(value) {
  if (!Number.isFinite(value) || !value) return number(value);
  const step = 10 ** Math.max(Math.floor(Math.log10(Math.abs(value))) - 1, Math.abs(value) >= 3 ? 0 : -99);
  return number(Math.round(value / step) * step);
}

const horizonText = (value) => number(value >= 10 ? Math.round(value) : Number(value.toPrecision(2)));

function range(low, high) {
  if (low === Infinity) return "no failure foreseen";
  return high === Infinity ? `${rough(low)} or more` : `${rough(low)} to ${rough(high)}`;
}

// Dates are text, as in fleet.csv. They are shown as written, whatever the zone of the browser.
const DAY = 864e5;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const instant = (text) => Date.parse(text.replace(" ", "T"));
const wallClock = (text) => Date.parse(`${text.slice(0, 10)}T${text.slice(11, 19) || "00:00"}Z`);
const uncertainty = ({ date_p05, date_p95 }) => (date_p05 && date_p95 ? wallClock(date_p95) - wallClock(date_p05) : Infinity);

// Rounded down to what a range that is `width` milliseconds wide allows.
function dateText(text, width = Infinity) {
  const day = `${Number(text.slice(8, 10))} ${MONTHS[text.slice(5, 7) - 1]} ${text.slice(0, 4)}`;
  if (width >= 4 * DAY || text.length <= 10) return day;
  return `${day}, ${text.slice(11, 13)}:${width >= DAY / 2 ? "00" : text.slice(14, 16)}${text.endsWith("+00:00") ? " UTC" : ""}`;
}

const badge = ({ verdict }) => html("span", { class: `status ${verdict}` }, DATA.verdictNames[verdict]);
const hasChanged = (asset) => asset.condition === "alarm" || asset.condition === "changed";
const sinceText = (asset) => (asset.since_date ? dateText(asset.since_date, 0) : `age ${number(asset.since)}`);
const hasFault = (asset) => Object.hasOwn(DATA.faultNames, asset.fault);
const faultName = (asset) => (hasFault(asset) ? DATA.faultNames[asset.fault] : asset.fault);
const assetLink = (asset) => `#asset=${encodeURIComponent(asset.name)}`;
const hasForecast = (asset) => asset.status !== "unknown" && asset.status !== "failed";
