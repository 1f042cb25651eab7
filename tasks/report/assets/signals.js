// The charts of an asset's recordings: see signals.py.

function signalChart({ title, x, y, curves, markers, shaded, rows }) {
  const unpacked = curves.map(([packed, colour, label, isDots]) => {
    const [xs, ys] = unpackColumns(packed, 2);
    return { xs, ys, colour, label, isDots };
  });
  const heights = unpacked.map(({ ys }) => ys);
  const [bottom, top] = extent([...heights, 0], 0.05);
  const drawn = ({ xs, ys, colour, label, isDots }) =>
    isDots ? dots(zip(xs, ys), colour, label) : line(zip(xs, ys), `${colour} ${xs.length > 60 ? "fine" : ""}`, label);
  const marked = ([places, colour, label, isMinor]) =>
    places.map((place, k) => upright(place, `${colour} ${isMinor ? "minor" : "major"}`, k ? "" : label));
  return {
    title,
    x: { name: x, range: extent(unpacked.map(({ xs }) => xs)) },
    y: {
      name: y,
      range: [bottom, top],
      // The newest row is named first, so that it keeps its label where they crowd.
      ticks: rows.length ? rows.map((time, value) => ({ value, label: number(time) })).reverse() : undefined,
    },
    height: rows.length ? 340 : 230,
    marks: [
      shaded && band(zip(shaded, [bottom, bottom]), zip(shaded, [top, top]), "horizon", "band of the envelope"),
      ...markers.flatMap(marked),
      ...unpacked.map(drawn),
    ],
  };
}

function drawSignals(asset) {
  const signals = asset && Object.hasOwn(DATA.signals, asset.name) ? DATA.signals[asset.name] : null;
  byId("asset-signals").hidden = !signals;
  if (!signals) return;
  const { channel, recordings, charts = [], remark } = signals;
  const source = recordings > 1 ? `The newest of ${number(recordings)} recordings, and their course` : "Its one recording";
  byId("signals-note").textContent = remark ?? `${source}, on channel ${channel}.`;
  showCharts(byId("signals-charts"), charts.map(signalChart));
}
