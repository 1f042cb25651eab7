// The backtest's charts, with the model beside age alone, and those of past lives.

function drawModel() {
  DATA.models.forEach(({ backtest, lives }, k) => {
    if (backtest.length) drawBacktest(backtest, `model-charts${k ? `-${k}` : ""}`);
    if (lives) showCharts(byId(`life-charts${k ? `-${k}` : ""}`), [survivalChart(lives), weibullChart(lives)]);
  });
}

const numbersIn = (columns) => columns.map((column) => column.map(toNumber));

function survivalChart({ survival, suspended, forecast }) {
  const percents = (ages, shares) => zip(ages, shares.map((share) => 100 * share));
  const [ages, ...shares] = numbersIn(survival);
  const [low, best, high] = shares.map((own) => percents(ages, own).flatMap((point, k, all) => [[point[0], (all[k - 1] ?? point)[1]], point]));
  return {
    title: "Kaplan–Meier survival",
    x: ageAxis([ages, numbersIn(forecast)[0]]),
    y: { name: "Still working (%)", range: [0, 100] },
    marks: [
      band(low, high, "estimate", "90% bounds"),
      line(best, "estimate", "Past lives"),
      dots(percents(...numbersIn(suspended)), "reading", "Did not fail"),
      line(percents(...numbersIn(forecast)), "baseline dashed", "Forecast from age"),
    ],
  };
}

// On these axes a Weibull life is a straight line, whose slope is its shape.
function weibullChart({ failures, fit, shape, scale }) {
  const height = (share) => Math.log(-Math.log1p(-share));
  const onPaper = ([shares, ...ages]) => ages.map((own) => zip(own.map(Math.log10), shares.map(height)));
  const [[points], [low, best, high]] = [failures, fit].map(numbersIn).map(onPaper);
  const [logAges, heights] = [0, 1].map((axis) => finite([...points, ...best].map((point) => point[axis])));
  if (!logAges.length) return null;
  const ageRange = [Math.min(...logAges) - 0.05, Math.max(...logAges) + 0.05];
  const decades = Array.from({ length: Math.ceil(ageRange[1] - ageRange[0]) + 1 }, (_, k) => 10 ** (Math.floor(ageRange[0]) + k));
  const factors = ageRange[1] - ageRange[0] < 1 ? [1, 2, 5, 3, 7, 1.5, 4, 2.5, 6, 8, 1.2] : [1, 2, 5];
  const ages = factors.flatMap((factor) => decades.map((decade) => factor * decade));
  return {
    title: "Weibull probability plot",
    x: { name: `Age (${DATA.unit})`, range: ageRange, ticks: ages.map((age) => ({ value: Math.log10(age), label: number(age) })) },
    y: {
      name: "Failed (%)",
      range: [Math.min(...heights) - 0.1, Math.max(...heights) + 0.1],
      ticks: [10, 63.2, 1, 99, 30, 3, 90, 0.1, 0.01].map((percent) => ({ value: height(percent / 100), label: number(percent) })),
    },
    marks: [
      band(low, high, "limit", "90% bounds"),
      line(best, "limit", `Shape ${number(shape)}, scale ${rough(scale)}`),
      mark("dot", "estimate", "Failures", true, (x, y) => points.map(([a, b]) => svg("circle", { cx: x(a), cy: y(b), r: 2.6 }))),
    ],
  };
}

function drawBacktest(backtest, id) {
  const series = (name) =>
    backtest.flatMap((method, k) => {
      const points = zip(...method[name].map((values) => values.map(toNumber)));
      if (k) return [line(points, "baseline dashed", method.label)];
      return [line(points, "estimate", `This model (${method.label})`), name === "error" && dots(points, "estimate")];
    });
  const errors = backtest.flatMap((method) => method.error[1].map(toNumber));
  showCharts(byId(id), [
    {
      title: "Error over life",
      x: { name: "Life used (%)", range: [0, 100] },
      y: { name: "Mean error (% of life)", range: [0, 1.1 * Math.max(...finite(errors), 1)] },
      marks: series("error"),
      remark: "Lower is better. The error in the text and the table is the mean of this curve, over all forecasts.",
    },
    {
      title: "Calibration: do the chances come true?",
      x: { name: "Stated chance of failing by a time (%)", range: [0, 100] },
      y: { name: "Had failed by then (%)", range: [0, 100] },
      marks: [...series("calibration"), line([[0, 0], [100, 100]], "ideal", "As stated")],
      remark: "Above the straight line, assets failed sooner than forecast; below it, later.",
    },
  ]);
}
