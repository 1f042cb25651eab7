// Start-up. The open asset lives in the address, so that it can be bookmarked and Back returns to the table.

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

function openFromAddress() {
  const name = new URLSearchParams(location.hash.slice(1)).get("asset");
  const asset = location.hash.startsWith("#asset=") && FLEET.find((candidate) => candidate.name === name);
  if (!asset) return;
  opened = asset;
  draw();
  byId("asset").focus({ preventScroll: true });
  byId("asset").scrollIntoView();
}

function stepAsset(by) {
  const place = view.rows.indexOf(opened) + by;
  if (!view.rows[place]) return;
  opened = view.rows[place];
  view.page = Math.floor(place / PAGE_ROWS);
  history.replaceState(null, "", assetLink(opened));
  draw();
  byId("asset").scrollIntoView();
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
// A link to the asset that is already open changes nothing in the address, but should still go there.
addEventListener("click", ({ target }) => target.closest("a")?.hash === location.hash && openFromAddress());
addEventListener("hashchange", openFromAddress);
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
// Phones resize the height as their toolbars slide away. Only a new width needs new charts.
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (drawnWidth !== innerWidth) draw();
  drawnWidth = innerWidth;
});
draw();
openFromAddress();
