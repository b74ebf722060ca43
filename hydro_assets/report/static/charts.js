// Draws each figure from the JSON beside it, and adds zooming and printing.
"use strict";
(() => {
  const DAY_MS = 86400000;
  const AXIS = {
    automargin: true,
    ticklabelstandoff: 4,
    gridcolor: "#e9edf0",
    zerolinecolor: "#b4bec6",
    linecolor: "#b4bec6",
    exponentformat: "none",
    separatethousands: true,
    title: { standoff: 8, font: { size: 12 } },
  };
  const LOOK = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2730" },
    margin: { l: 56, r: 12, t: 12, b: 44 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    xaxis: AXIS,
    yaxis: AXIS,
  };
  // On a touch screen, a drag must scroll the page. The buttons and the strip below a chart zoom instead.
  const touch = matchMedia("(pointer: coarse)").matches;
  const CONFIG = {
    displaylogo: false,
    showTips: false,
    typesetMath: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["toImage", "resetScale2d"]],
  };

  const instant = (stamp) => {
    if (typeof stamp === "number") return stamp;
    const [day, time = "00:00"] = stamp.split(" ");
    return Date.parse(`${day}T${time.length === 2 ? `${time}:00` : time}Z`);
  };
  const stamp = (ms) => new Date(ms).toISOString().slice(0, 19).replace("T", " ");
  const regular = (chart) => chart.data.filter((trace) => trace.dx);

  // A flood ten years ago must not flatten the month in view.
  function fitHeight(chart) {
    const [from, to] = chart.layout.xaxis.range.map(instant);
    let low = 0;
    let high = 0;
    for (const trace of regular(chart).filter((each) => each.visible !== "legendonly")) {
      const place = (time) => Math.max(0, Math.round((time - instant(trace.x0)) / trace.dx));
      for (const value of trace.y.slice(place(from), place(to + trace.dx))) {
        low = Math.min(low, value);
        high = Math.max(high, value);
      }
    }
    const span = high - low || 1;
    return Plotly.relayout(chart, { "yaxis.range": [low - 0.02 * span, high + 0.12 * span] });
  }

  function showDays(chart, days) {
    const first = Math.min(...regular(chart).map((trace) => instant(trace.x0)));
    const last = Math.max(...regular(chart).map((trace) => instant(trace.x0) + trace.dx * (trace.y.length - 1)));
    const length = Math.min(days * DAY_MS || Infinity, last - first);
    const end = Math.min(last, Math.max(instant(chart.layout.xaxis.range[1]), first + length));
    Plotly.relayout(chart, { "xaxis.range": [stamp(end - length), stamp(end)] });
  }

  function makeZoomable(chart, buttons) {
    for (const button of buttons) button.addEventListener("click", () => showDays(chart, button.dataset.days));
    chart.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis"))) fitHeight(chart);
    });
    chart.on("plotly_restyle", () => fitHeight(chart));
    fitHeight(chart);
  }

  function draw(chart) {
    if (chart.data) return;
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    const dragmode = touch ? false : "zoom";
    Plotly.newPlot(chart, data, { template: { layout: LOOK }, dragmode, width: chart.clientWidth, ...layout }, CONFIG);
    const buttons = chart.parentElement.querySelectorAll(".zoom button");
    if (buttons.length) makeZoomable(chart, buttons);
    chart.on("plotly_click", ({ points }) => {
      if (points[0].customdata) location.href = points[0].customdata;
    });
    chart.dispatchEvent(new Event("drawn"));
  }

  function fitWidth(chart) {
    if (chart.data && chart.clientWidth && chart.layout.width !== chart.clientWidth) {
      Plotly.relayout(chart, { width: chart.clientWidth });
    }
  }

  const charts = [...document.querySelectorAll(".chart")];
  const resized = new ResizeObserver((changes) => changes.forEach((change) => fitWidth(change.target)));
  const nearing = new IntersectionObserver(
    (changes) => changes.filter((change) => change.isIntersecting).forEach((change) => draw(change.target)),
    { rootMargin: "800px" },
  );
  for (const chart of charts) {
    nearing.observe(chart);
    resized.observe(chart);
  }
  addEventListener("beforeprint", () => {
    document.body.classList.add("printing");
    charts.forEach(draw);
    charts.forEach(fitWidth);
  });
  addEventListener("afterprint", () => document.body.classList.remove("printing"));
})();
