// How old the page is. It may be read long after it was written, when nothing is left running to say so.

function ageInWords(milliseconds) {
  const minutes = Math.max(Math.floor(milliseconds / 60000), 0);
  const [amount, unit] =
    minutes < 120 ? [minutes, "minute"] : minutes < 2880 ? [minutes / 60, "hour"] : [minutes / 1440, "day"];
  return minutes ? `${Math.floor(amount)} ${unit}${amount < 2 ? "" : "s"} ago` : "just now";
}

function showAge() {
  const { made, overdue } = byId("age").dataset;
  const age = ageInWords(Date.now() - Date.parse(made));
  const isOverdue = Boolean(overdue) && Date.now() > Date.parse(overdue);
  byId("age").textContent = `, ${age}`;
  byId("overdue").hidden = !isOverdue || Boolean(byId("notices"));
  byId("overdue").textContent = `This page was made ${age}, and a newer one is overdue. Do not take it for today's.`;
  return isOverdue;
}

if (byId("age")) {
  showAge();
  // A page left open on a server's link fetches the newer one.
  setInterval(() => showAge() && location.protocol.startsWith("http") && location.reload(), 300000);
}
