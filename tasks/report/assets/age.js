// How old the page and its readings are. It may be read long after it was written, when nothing is left
// running to say so.

const AGES = [["year", 365.25 * DAY, 2], ["month", 30.4375 * DAY, 2], ["day", DAY, 2], ["hour", DAY / 24, 2], ["minute", 60000, 1]];

function elapsed(milliseconds) {
  const [unit, length] = AGES.find(([, length, least]) => milliseconds >= least * length) ?? [];
  const amount = Math.floor(milliseconds / length);
  return unit ? `${amount} ${unit}${amount === 1 ? "" : "s"}` : "under a minute";
}

function showAgeOfReadings() {
  const { newest, shelfLife } = byId("readings-age").dataset;
  const age = Date.now() - instant(newest);
  byId("readings-age").textContent = age > 0 ? `, ${elapsed(age)} ago` : "";
  byId("old-readings").hidden = age <= 1000 * shelfLife;
  byId("old-readings").querySelector("span").textContent = elapsed(age);
}

function showAgeOfPage() {
  const { made, overdue } = byId("age").dataset;
  const age = `${elapsed(Date.now() - Date.parse(made))} ago`;
  const isOverdue = Boolean(overdue) && Date.now() > Date.parse(overdue);
  // Beside the age of the readings, that of the page would only distract.
  byId("age").textContent = byId("readings-age") ? "" : `, ${age}`;
  byId("overdue").hidden = !isOverdue || Boolean(byId("notices"));
  byId("overdue").textContent = `This page was made ${age}, and a newer one is overdue. Do not take it for today's.`;
  return isOverdue;
}

function showAges() {
  if (byId("readings-age")) showAgeOfReadings();
  return Boolean(byId("age")) && showAgeOfPage();
}

showAges();
// A page left open on a server's link fetches the newer one.
setInterval(() => showAges() && location.protocol.startsWith("http") && !byId("acting")?.open && location.reload(), 300000);
