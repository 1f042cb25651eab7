// A small SVG chart. Each mark is a function of the two scales, and names its own entry in the legend.

const finite = (values) => values.flat().filter(Number.isFinite);
const zip = (xs, ys) => xs.map((x, k) => [x, ys[k]]).filter(([x, y]) => !Number.isNaN(x) && !Number.isNaN(y));

function extent(values, padding = 0) {
  const known = finite(values);
  if (!known.length) return [0, 1];
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const margin = high > low ? padding * (high - low) : Math.abs(low) / 10 || 1;
  return [low >= 0 && high > low ? Math.max(low - margin, 0) : low - margin, high + margin];
}

// Round values between the two ends, each with its label.
function ticks([low, high], most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => {
    const value = (first + k) * step || 0;
    const unwieldy = value !== 0 && (decimals > 7 || step >= 1e7);
    const label = unwieldy
      ? Number(value.toPrecision(8)).toExponential()
      : value.toLocaleString("en-US", { maximumFractionDigits: Math.min(decimals, 7) });
    return { value, label };
  });
}

// As many of the ticks as have room for their labels, the earlier candidates first.
function spaced(candidates, place, room) {
  const kept = [];
  for (const tick of candidates) {
    if (kept.every((other) => Math.abs(place(tick.value) - place(other.value)) >= room(tick, other))) kept.push(tick);
  }
  return kept;
}

// Infinite values land far outside the plot, where they are clipped.
const scale = ([low, high], from, to) => (value) =>
  +(from + Math.min(Math.max((value - low) / (high - low), -50), 50) * (to - from)).toFixed(1);

const trace = (points, x, y) => points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ");
const mark = (shape, style, label, present, draw) => (present ? { shape, style, label, draw } : null);

const line = (points, style, label) =>
  mark("line", style, label, points.length, (x, y) => svg("polyline", { points: trace(points, x, y) }));

const band = (lower, upper, style, label) =>
  mark("area", style, label, lower.length, (x, y) =>
    svg("polygon", { points: trace([...lower, ...[...upper].reverse()], x, y) }),
  );

const dots = (points, style, label) =>
  mark("dot", style, label, points.length, (x, y) =>
    points.map(([a, b]) =>
      svg("circle", { cx: x(a), cy: y(b), r: points.length > 60 ? 1.8 : 2.6 }, svg("title", {}, `${number(b)} at ${number(a)}`)),
    ),
  );

const across = (level, style, label) =>
  line(Number.isFinite(level) ? [[-Infinity, level], [Infinity, level]] : [], style, label);
const upright = (time, style, label) =>
  line(Number.isFinite(time) ? [[time, -Infinity], [time, Infinity]] : [], style, label);

function legend(marks) {
  const swatches = {
    line: () => svg("polyline", { points: "0,6 20,6" }),
    area: () => svg("polygon", { points: "0,1 20,1 20,11 0,11" }),
    dot: () => svg("circle", { cx: 10, cy: 6, r: 3 }),
  };
  const entries = marks.filter(({ label }) => label).map(({ shape, style, label }) =>
    html("li", {}, svg("svg", { class: `${shape} ${style}`, width: 20, height: 12, "aria-hidden": true }, swatches[shape]()), label),
  );
  return html("ul", { class: "legend" }, entries);
}

function plot({ title, x: xAxis, y: yAxis, marks, height = 250 }, width) {
  const [right, top, bottom] = [width - 16, 8, height - 40];
  const y = scale(yAxis.range, bottom, top);
  const within = ({ ticks, range: [low, high] }) => ticks?.filter(({ value }) => low <= value && value <= high);
  const yTicks = spaced(within(yAxis) ?? ticks(yAxis.range, height / 42), y, () => 16);
  const left = 30 + 6.8 * Math.max(2, ...yTicks.map(({ label }) => label.length));
  const x = scale(xAxis.range, left, right);
  const xCandidates = within(xAxis) ?? ticks(xAxis.range, Math.max((right - left) / (xAxis.range[1] < 1e4 ? 42 : 70), 3));
  const xTicks = spaced(xCandidates, x, (a, b) => 3.4 * (a.label.length + b.label.length) + 5);
  const inner = { x: left - 3, y: top - 3, width: right - left + 6, height: bottom - top + 6 };
  return svg(
    "svg",
    { class: "plot", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    yTicks.flatMap(({ value, label }) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 7, y: y(value) + 4, "text-anchor": "end" }, label),
    ]),
    xTicks.flatMap(({ value, label }) => [
      svg("line", { class: "axis", x1: x(value), x2: x(value), y1: bottom, y2: bottom + 4 }),
      svg("text", { x: x(value), y: bottom + 17, "text-anchor": "middle" }, label),
    ]),
    svg("line", { class: "axis", x1: left, x2: right, y1: bottom, y2: bottom }),
    svg("text", { class: "axis-name", x: (left + right) / 2, y: height - 4 }, xAxis.name),
    svg("text", { class: "axis-name", transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, yAxis.name),
    svg(
      "svg",
      { ...inner, viewBox: Object.values(inner).join(" ") },
      marks.map(({ shape, style, draw }) => svg("g", { class: `${shape} ${style}` }, draw(x, y))),
    ),
  );
}

// Charts are laid out first and then drawn at the width they got, so that their text keeps its size.
function showCharts(container, specifications) {
  const charts = specifications.filter(Boolean).map((chart) => ({ ...chart, marks: chart.marks.filter(Boolean) }));
  const figures = charts.map(({ title, size = "" }) => html("figure", { class: size }, html("figcaption", {}, title)));
  container.replaceChildren(...figures);
  const widths = figures.map((figure) => Math.max(figure.clientWidth, 200));
  charts.forEach((chart, k) =>
    fill(figures[k], {}, [
      plot(chart, widths[k]),
      legend(chart.marks),
      chart.remark ? html("p", { class: "soft small" }, chart.remark) : null,
    ]),
  );
}
