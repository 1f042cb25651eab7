// Start-up. The open asset, the search and the order live in the address, so that they can be bookmarked,
// outlast a reload, and Back returns to the table.

function draw() {
  if (FLEET.length) {
    drawTable();
    drawAsset();
    const place = view.rows.indexOf(opened);
    byId("previous-asset").disabled = place <= 0;
    byId("next-asset").disabled = place + 1 >= view.rows.length;
  }
  drawModel();
}

function address(asset = view.asset) {
  const sort = view.column && `${view.descending ? "-" : ""}${view.column}`;
  const parts = { asset, search: view.search, show: view.verdict, sort, page: view.page && view.page + 1 };
  const stated = Object.entries(parts).filter(([, value]) => value);
  return `#${stated.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&")}`;
}

const keepInAddress = () => history.replaceState(null, "", address());

function readAddress() {
  const stated = new URLSearchParams(location.hash.slice(1));
  const sort = stated.get("sort") ?? "";
  view.asset = stated.get("asset");
  view.search = stated.get("search") ?? "";
  view.verdict = FLEET.some(({ verdict }) => verdict === stated.get("show")) ? stated.get("show") : "";
  view.column = COLUMNS.find(({ key }) => key === sort.replace(/^-/, ""))?.key ?? null;
  view.descending = Boolean(view.column) && sort.startsWith("-");
  opened = view.asset === null ? (FLEET.find(hasForecast) ?? FLEET[0]) : FLEET.find(({ name }) => name === view.asset);
  selectRows();
  const lastPage = Math.max(Math.ceil(view.rows.length / PAGE_ROWS) - 1, 0);
  view.page = Math.min(Math.max(Number.parseInt(stated.get("page")) - 1 || 0, 0), lastPage);
}

function goTo(section) {
  section.focus({ preventScroll: true });
  section.scrollIntoView();
}

function followAddress(scrolls) {
  if (FLEET.length) readAddress();
  draw();
  if (scrolls && view.asset !== null) goTo(byId("asset"));
}

// A link within the page keeps what the address holds.
function followLink(click) {
  const target = click.target.closest("a")?.getAttribute("href");
  if (!target?.startsWith("#") || click.ctrlKey || click.metaKey || click.shiftKey) return;
  click.preventDefault();
  const name = new URLSearchParams(target.slice(1)).get("asset");
  if (!target.startsWith("#asset=")) return goTo(byId(target.slice(1)));
  if (name !== view.asset) history.pushState(null, "", address(name));
  followAddress(true);
}

function stepAsset(by) {
  const place = view.rows.indexOf(opened) + by;
  if (!view.rows[place]) return;
  view.asset = view.rows[place].name;
  view.page = Math.floor(place / PAGE_ROWS);
  keepInAddress();
  followAddress(true);
}

function setPrinting(printing) {
  view.printing = printing;
  document.body.classList.toggle("printing", printing);
  draw();
}

if (FLEET.length) {
  startTable();
  byId("previous-asset").addEventListener("click", () => stepAsset(-1));
  byId("next-asset").addEventListener("click", () => stepAsset(1));
}
addEventListener("click", followLink);
addEventListener("hashchange", () => followAddress(true));
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
// Phones resize the height as their toolbars slide away. Only a new width needs new charts.
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (drawnWidth !== innerWidth) draw();
  drawnWidth = innerWidth;
});
// After a reload the browser returns to where the reader was.
followAddress(performance.getEntriesByType("navigation")[0]?.type !== "reload");
