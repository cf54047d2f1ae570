// Draws each figure in the house style. See figure.py.

const PRINT_WIDTH = 700, PRINT_GAP = 20, TICK_ROOM = 75;
const AXIS = {
  automargin: true,
  gridcolor: "#e9edf1",
  linecolor: "#9aa4b0",
  zeroline: false,
  separatethousands: true,
  exponentformat: "none",
  title: { standoff: 8, font: { size: 12 } },
};
const HOUSE_STYLE = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2530" },
  margin: { l: 62, r: 20, t: 26, b: 36 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", bgcolor: "transparent" },
  hoverlabel: { bgcolor: "#fff", bordercolor: "#9aa4b0", font: { color: "#1c2530" }, namelength: -1 },
  hovermode: "closest",
  // On a touch screen a drag has to scroll the page.
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  xaxis: { ...AXIS, showline: true, ticks: "outside", ticklen: 4, tickcolor: "#9aa4b0" },
  yaxis: { ...AXIS, ticklabelstandoff: 4 },
};
const CONFIG = {
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

function timeTicks(clock, [from, to], width) {
  return clock.ticks(from, to, Math.max((width - 80) / TICK_ROOM, 4));
}

// Hover shows the axis value, so each that occurs gets its local time as an alias.
function timeAxis(clock, traces, width) {
  const labelalias = {};
  for (const { x, type } of traces.filter((trace) => trace.hoverinfo !== "skip")) {
    x.forEach((value, index) => {
      const shown = type === "heatmap" ? (value + x[index + 1]) / 2 : value;
      labelalias[Math.round(shown)] ??= clock.label(value);
    });
  }
  const range = [0, clock.length];
  return { range, labelalias, hoverformat: "d", tickangle: 0, ...timeTicks(clock, range, width) };
}

function keepTicks(plot, clock) {
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.tickvals" in change) return;
    const { tickvals, ticktext } = timeTicks(clock, plot.layout.xaxis.range, plot.layout.width);
    Plotly.relayout(plot, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  });
}

async function draw(figure) {
  const plot = figure.querySelector(".plot"), width = plot.clientWidth;
  const spec = JSON.parse(figure.querySelector("script").textContent);
  const clock = spec.clock && new Clock(spec.clock);
  const layout = { template: { layout: HOUSE_STYLE }, width, height: plot.clientHeight, ...spec.layout };
  if (clock) {
    layout.xaxis = { ...timeAxis(clock, spec.data, width), ...layout.xaxis };
    layout.hovermode ??= "x unified";
  }
  await Plotly.newPlot(plot, spec.data, layout, CONFIG);
  if (clock) keepTicks(plot, clock);
  if (spec.diagram) await animateDiagram(figure, spec.diagram);
  figure.dataset.drawn = "";
}

function fit(width) {
  for (const plot of document.querySelectorAll("[data-drawn] > .plot")) {
    const halved = width && plot.closest(".first-page .pair");
    const wanted = halved ? (width - PRINT_GAP) / 2 : (width ?? plot.clientWidth);
    if (wanted > 0 && wanted !== plot.layout.width) Plotly.relayout(plot, { width: wanted });
  }
}

addEventListener("resize", () => fit());
addEventListener("beforeprint", () => fit(PRINT_WIDTH));
addEventListener("afterprint", () => fit());

for (const figure of document.querySelectorAll("figure:has(> .plot)")) {
  await draw(figure).catch(console.error);
  await new Promise((resume) => setTimeout(resume));
}
document.body.dataset.ready = "";
