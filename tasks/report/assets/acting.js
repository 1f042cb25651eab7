// Recording events and handling alarms. Only `wearcast serve` adds this to the page.

const JUST_SAVED = sessionStorage.getItem("saved"); // the asset, before this reload
sessionStorage.removeItem("saved");
const ENTRIES_SHOWN = 8;
const LOOK_SOON = 4000; // milliseconds, while an entry waits for its forecast
const LOOK_LATER = 30000;
const ENDINGS = { failed: "It failed, and is down", renewed: "It failed, and has a new part", replaced: "It was replaced before it failed" };
const AFTER_FAILURE = { installed: "It has a new part", suspended: "It is retired", failed: ENDINGS.failed, renewed: ENDINGS.renewed };

async function call(path, body) {
  // Without any name and password in the address, which fetch refuses.
  const address = new URL(path, location.origin + location.pathname);
  const request = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const answer = await fetch(address, request).catch(() => {
    throw new Error("The server did not answer. Try again: a repeat counts once.");
  });
  if (answer.ok) return answer.json();
  const isJson = answer.headers.get("content-type") === "application/json";
  throw new Error(isJson ? (await answer.json()).detail.replace(/^Row 1: (.)/, (_, first) => first.toUpperCase()) : await answer.text());
}

function buttonsFor(asset) {
  const isAlarming = ["failed", "urgent", "plan"].includes(asset.status) || hasChanged(asset);
  const button = (kind, label) => {
    const element = html("button", { type: "button", "data-act": kind }, label);
    element.addEventListener("click", () => openForm(kind, label, asset));
    return element;
  };
  return [
    button("events", "Record a failure or replacement"),
    isAlarming && button("acknowledge", "Acknowledge"),
    button("shelve", "Shelve"),
    asset.name === JUST_SAVED && html("span", { role: "status" }, "Saved. ", html("a", { href: "#entries" }, "Review or undo it")),
  ].filter(Boolean);
}

// As an <input type="datetime-local"> takes it.
const localText = (milliseconds) => new Date(milliseconds - 60000 * new Date(milliseconds).getTimezoneOffset()).toISOString().slice(0, 16);

function askForTime(input, asset) {
  if (!asset.last_reading) {
    Object.assign(input, { type: "number", step: "any", required: false, value: "" });
    byId("acting-time").textContent = "As the readings count time. Empty means at its last reading.";
    return;
  }
  const last = Math.ceil(instant(asset.last_reading) / 60000) * 60000;
  const isOld = Date.now() - last > 7 * DAY;
  Object.assign(input, { type: "datetime-local", required: true, value: localText(isOld ? last : Date.now()) });
  byId("acting-time").textContent = `Its last reading is of ${dateText(asset.last_reading, 0)}.`;
}

function eventRow({ event, time, mode }, asset) {
  const hasZone = asset.last_reading?.length > "2025-03-01 06:00:00".length;
  const when = !asset.last_reading ? time.valueAsNumber : hasZone ? new Date(time.value).toISOString() : time.value;
  return { asset: asset.name, event: event.value, time: time.value ? when : null, mode: mode.value.trim() };
}

function openForm(kind, title, asset) {
  const form = byId("acting").querySelector("form");
  const fields = form.elements;
  const events = Object.entries(asset.status === "failed" ? AFTER_FAILURE : ENDINGS);
  form.reset();
  for (const part of form.querySelectorAll("fieldset")) part.hidden = part.disabled = part.name !== kind;
  fields.event.replaceChildren(...events.map(([value, label]) => html("option", { value }, label)));
  fields.until.min = localText(Date.now()).slice(0, 10);
  fields.by.value = sessionStorage.getItem("by") ?? "";
  askForTime(fields.time, asset);
  byId("acting-title").textContent = `${asset.name}: ${title.toLowerCase()}`;
  byId("acting-error").textContent = "";
  form.onsubmit = async (submission) => {
    submission.preventDefault();
    const by = fields.by.value.trim();
    const terms = kind === "shelve" ? { until: fields.until.value, reason: fields.reason.value } : {};
    sessionStorage.setItem("by", by);
    try {
      if (kind === "events") await call(`api/events?by=${encodeURIComponent(by)}`, [eventRow(fields, asset)]);
      else await call(`api/${kind}`, { asset: asset.name, by, ...terms });
      sessionStorage.setItem("saved", asset.name);
      history.replaceState(null, "", address(asset.name));
      location.reload();
    } catch (refusal) {
      byId("acting-error").textContent = refusal.message;
    }
  };
  byId("acting").showModal();
}

function entryItem(entry) {
  const undo = html("button", { type: "button" }, "Undo");
  const who = [entry.by, dateText(entry.at, 0), entry.undone && "undone", entry.awaited && "the forecast will follow"];
  const remark = html("small", {}, who.filter(Boolean).join(" · "));
  undo.addEventListener("click", () =>
    call("api/undo", { entry: entry.id, by: sessionStorage.getItem("by") ?? "" }).then(
      () => location.reload(),
      (refusal) => (remark.textContent = refusal.message),
    ),
  );
  return html("li", {}, html("div", {}, html(entry.undone ? "s" : "bdi", {}, entry.text), remark), !entry.undone && undo);
}

async function showEntries() {
  const { entries } = await call(`api/entries?limit=${ENTRIES_SHOWN}`);
  byId("entries").hidden = !entries.length;
  byId("entries").querySelector("ul").replaceChildren(...entries.map(entryItem));
  return entries.some((entry) => entry.awaited) || Boolean(byId("notices"));
}

// The page follows the workspace, but not while a form is being filled in.
async function keepCurrent() {
  const isWaiting = await showEntries().catch(() => false);
  await new Promise((resolve) => setTimeout(resolve, isWaiting ? LOOK_SOON : LOOK_LATER));
  const own = document.querySelector("meta[name=revision]").content;
  const revision = await call("revision").catch(() => own);
  if (revision !== own && !byId("acting").open) location.reload();
  else keepCurrent();
}

// Inside another page's frame, a click may not be what it seems.
if (top === self) {
  const entries = html("div", { class: "card", id: "entries", hidden: "" }, html("h2", {}, "Entered here"), html("ul", { class: "changes" }));
  document.querySelector(".side").prepend(entries);
  document.querySelector("nav").append(html("a", { href: "docs" }, "API"));
  byId("acting-cancel").addEventListener("click", () => byId("acting").close());
  actionButtons = buttonsFor;
  if (opened) byId("asset-actions").replaceChildren(...buttonsFor(opened));
  keepCurrent();
}
