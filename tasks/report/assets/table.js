// The fleet table with its timeline. Only one page of rows exists at a time.

const PAGE_ROWS = 20;
const PRINTED_ROWS = 500;
const view = { asset: null, column: null, descending: false, verdict: "", search: "", page: 0, printing: false, rows: FLEET };
const byName = new Intl.Collator("en", { numeric: true }).compare;

function waitText(wait) {
  if (wait === 0) return "now";
  return wait === Infinity ? "no plan yet" : rough(wait);
}

function dueText(asset) {
  if (asset.waits) return dateText(asset.job_date);
  if (asset.status === "failed" || (!asset.job_status && asset.replace_in === 0)) return "now";
  if (asset.due_date) return dateText(asset.due_date, uncertainty(asset));
  return hasForecast(asset) && asset.replace_in >= 0 ? `${asset.replace_in < Infinity ? "in " : ""}${waitText(asset.replace_in)}` : "–";
}

const SHARED_UNIT = !HAS_OWN_UNITS && DATA.unit;
const unitBelow = (asset) => HAS_OWN_UNITS && html("small", {}, ownUnit(asset));

const FORECAST_COLUMNS = [
  {
    key: "name",
    title: "Asset",
    cell: (asset) => [
      html("a", { class: "name", href: assetLink(asset) }, asset.name),
      asset.kind && !asset.component ? html("small", {}, asset.kind) : null,
      hasFault(asset) ? html("small", {}, `fault: ${faultName(asset)}`) : null,
      asset.open_order ? html("small", {}, `open order: ${asset.open_order}`) : null,
      asset.shelved_until ? html("small", {}, `shelved until ${asset.shelved_until}`) : null,
    ],
  },
  { key: "rank", title: "Status", cell: (asset) => [badge(asset), hasForecast(asset) && asset.note && html("small", { title: asset.note }, "note")] },
  { key: "time", title: "Age", unit: SHARED_UNIT, cell: (asset) => [number(inOwnUnit(asset, "time")), unitBelow(asset)] },
  { key: "rul_p50", title: "Life left", unit: SHARED_UNIT, cell: (asset) => [html("b", {}, rough(inOwnUnit(asset, "rul_p50"))), unitBelow(asset)] },
  {
    key: "rul_p05",
    title: "90% range",
    unit: SHARED_UNIT,
    cell: (asset) => (hasForecast(asset) ? [ownRange(asset), unitBelow(asset)] : "–"),
  },
  {
    key: "p_fail",
    title: "Risk",
    unit: DATA.horizon ? `in ${horizonText(DATA.horizon)} ${DATA.unit}` : "in its own horizon",
    cell: (asset) => (hasForecast(asset) ? chance(asset.p_fail) : "–"),
  },
  "replace_by" in DATA.words
    ? { key: "due", title: "Replace by", unit: PLANNED && "or as planned", cell: dueText }
    : PRICED && { key: "replace_in", title: "Replace in", unit: DATA.unit, cell: (asset) => waitText(asset.replace_in) },
].filter(Boolean);
const CONDITION_COLUMNS = [
  FORECAST_COLUMNS[0],
  { key: "rank", title: "Condition", cell: badge },
  FORECAST_COLUMNS[2],
  { key: "since", title: "Since", cell: (asset) => (hasChanged(asset) ? sinceText(asset) : "–") },
  "velocity_rms" in DATA.numbers && { key: "velocity_rms", title: "Velocity", unit: "mm/s", cell: (asset) => `${number(asset.velocity_rms)} ${asset.zone}` },
].filter(Boolean);
const COLUMNS = DATA.watched ? CONDITION_COLUMNS : FORECAST_COLUMNS;

function selectRows() {
  const words = view.search.toLowerCase().split(/\s+/).filter(Boolean);
  view.rows = FLEET.filter((asset) => {
    if (view.verdict && asset.verdict !== view.verdict) return false;
    asset.text ??= [asset.name, asset.kind, asset.verdict, asset.note, asset.handling, asset.open_order, asset.signs, faultName(asset)].join(" ").toLowerCase();
    return words.every((word) => asset.text.includes(word));
  });
  // Notes are full of numbers, so a search that matches names keeps to those.
  const named = view.rows.filter((asset) => words.every((word) => asset.name.toLowerCase().includes(word)));
  if (named.length) view.rows = named;
  const { column: key, descending } = view;
  const sign = descending ? -1 : 1;
  if (key === "name") view.rows.sort((a, b) => sign * byName(a.name, b.name));
  else if (key) view.rows.sort((a, b) => Number.isNaN(a[key]) - Number.isNaN(b[key]) || sign * (a[key] - b[key]) || 0);
  if (HAS_MACHINES) view.rows = byMachine(view.rows);
}

function changeView(changes) {
  Object.assign(view, { page: 0 }, changes);
  selectRows();
  keepInAddress();
  drawTable();
}

// One long interval must not squeeze the others, so the axis may stop short of it.
function timelineEnd(rows) {
  const highs = finite(rows.filter(hasForecast).map((asset) => asset.rul_p95)).sort((a, b) => a - b);
  const typical = highs.length ? Math.min(highs.at(-1), 3 * highs[highs.length >> 1]) : 0;
  const lows = finite(rows.map((asset) => asset.rul_p05));
  return 1.05 * Math.max(typical, 1.2 * (DATA.horizon ?? 0), typical ? 0 : 2 * Math.max(0, ...lows)) || 1;
}

function timeline(asset, end) {
  if (DATA.watched) return html("span", {}, asset.signs || asset.peer_signs || "");
  const at = (time) => `${Math.min(100, (100 * time) / end).toFixed(2)}%`;
  const part = (name, style) => html("i", { class: name, style });
  const track = html("div", { class: `track ${asset.verdict}` }, hasForecast(asset) && part("horizon", `width:${at(asset.horizon)}`));
  if (!hasForecast(asset)) return fill(track, {}, [html("span", {}, asset.note || DATA.verdictNames[asset.status])]);
  return fill(track, { role: "img", "aria-label": `${range(asset.rul_p05, asset.rul_p95)} ${DATA.unit}` }, [
    part("interval", `left:${at(asset.rul_p05)};right:calc(100% - ${at(asset.rul_p95)})`),
    asset.rul_p95 > end && part("beyond", ""),
    asset.rul_p50 <= end && part("median", `left:${at(asset.rul_p50)}`),
    !asset.job_status && asset.replace_in <= end && part("replace", `left:${at(asset.replace_in)}`),
  ]);
}

function heading({ key, title, unit }) {
  const sorted = key === (view.column ?? "rank");
  const button = html("button", { type: "button", "data-sort": key }, html("span", {}, title), unit ? html("small", {}, unit) : null);
  const order = view.descending ? "descending" : "ascending";
  return html("th", { class: key, scope: "col", ...(sorted && { "aria-sort": order }) }, button);
}

function machineRow(machine) {
  const summary = html("span", { class: "soft" }, machineSummary(machine));
  return html("tr", { class: "machine" }, html("th", { colspan: COLUMNS.length + 1, scope: "rowgroup" }, html("bdi", {}, machine), " ", summary));
}

function drawTable() {
  const start = view.printing ? 0 : view.page * PAGE_ROWS;
  const rows = view.rows.slice(start, start + (view.printing ? PRINTED_ROWS : PAGE_ROWS));
  const end = timelineEnd(rows);
  const labels = ticks([0, end], 5).map(({ value, label }) => html("span", { style: `left:${(100 * value) / end}%` }, label));
  const axis = html("th", { class: "timeline", scope: "col" }, DATA.watched ? "Signs" : [`Timeline of failure (${DATA.unit} ahead)`, html("div", { class: "ruler" }, labels)]);
  byId("table").tHead.replaceChildren(html("tr", {}, COLUMNS.map(heading), axis));
  byId("table").tBodies[0].replaceChildren(
    ...rows.flatMap((asset, k) => [
      ...(HAS_MACHINES && asset.machine !== rows[k - 1]?.machine ? [machineRow(asset.machine)] : []),
      html(
        "tr",
        { "data-rank": asset.rank, "aria-current": asset === opened },
        COLUMNS.map(({ key, cell }) => html("td", { class: key }, cell(asset))),
        html("td", { class: "timeline" }, timeline(asset, end)),
      ),
    ]),
  );
  if (byId("search").value !== view.search) byId("search").value = view.search;
  for (const filter of document.querySelectorAll("[data-status]")) filter.setAttribute("aria-pressed", filter.dataset.status === view.verdict);
  const all = rows.length === FLEET.length;
  const showing = `Showing ${number(start + 1)} to ${number(start + rows.length)} of ${number(view.rows.length)}`;
  byId("showing").textContent = all ? "" : rows.length ? showing : "No asset matches.";
  byId("previous-page").hidden = byId("next-page").hidden = view.rows.length <= PAGE_ROWS;
  byId("previous-page").disabled = start === 0;
  byId("next-page").disabled = start + rows.length >= view.rows.length;
}

function sortBy(key) {
  changeView({ column: key, descending: key === (view.column ?? "rank") ? !view.descending : key === "p_fail" });
  document.querySelector(`[data-sort=${key}]`).focus();
}

function startTable() {
  byId("fleet").addEventListener("click", ({ target }) => {
    const [sort, filter, row] = ["[data-sort]", "[data-status]", "[data-rank]"].map((kind) => target.closest(kind));
    if (sort) sortBy(sort.dataset.sort);
    else if (filter) changeView({ verdict: filter.dataset.status });
    else if (row && !target.closest("a") && getSelection().isCollapsed) row.querySelector("a").click();
  });
  byId("search").addEventListener("input", ({ target }) => changeView({ search: target.value }));
  byId("previous-page").addEventListener("click", () => changeView({ page: view.page - 1 }));
  byId("next-page").addEventListener("click", () => changeView({ page: view.page + 1 }));
}
