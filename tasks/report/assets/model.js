// The backtest's charts: the model beside age alone.

function drawModel() {
  DATA.models.forEach(({ backtest }, k) => backtest.length && drawBacktest(backtest, `model-charts${k ? `-${k}` : ""}`));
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
      remark: "Lower is better. Of the lives that failed.",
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
