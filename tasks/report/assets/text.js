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

function range(low, high) {
  if (low === Infinity) return "no failure foreseen";
  return high === Infinity ? `${number(low)} or more` : `${number(low)} to ${number(high)}`;
}

const statusBadge = (status) => html("span", { class: `status ${status}` }, DATA.statusNames[status]);
const conditionBadge = ({ condition }) => html("span", { class: `status ${condition}` }, condition.replace(/^./, (first) => first.toUpperCase()));
const hasChanged = (asset) => asset.condition === "alarm" || asset.condition === "changed";
const sinceText = (asset) => asset.since_date?.slice(0, 16) || `age ${number(asset.since)}`;
const hasFault = (asset) => Object.hasOwn(DATA.faultNames, asset.fault);
const faultName = (asset) => (hasFault(asset) ? DATA.faultNames[asset.fault] : asset.fault);
const assetLink = (asset) => `#asset=${encodeURIComponent(asset.name)}`;
const hasForecast = (asset) => asset.status !== "unknown" && asset.status !== "failed";
