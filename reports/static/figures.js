// Draws each figure in the house style. See figure.py.

const PRINT_WIDTH = 700, PRINT_GAP = 20, FIRST_PAGE_ZOOM = .88, TICK_ROOM = 75;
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
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", bgcolor: "transparent", itemwidth: 30, font: { size: 11 } },
  hoverlabel: { bgcolor: "#fff", bordercolor: "#9aa4b0", font: { color: "#1c2530" }, namelength: -1 },
  hovermode: "closest",
  dragmode: DRAG_ZOOMS && "zoom",
  xaxis: { ...AXIS, showline: true, ticks: "outside", ticklen: 4, tickcolor: "#9aa4b0" },
  yaxis: { ...AXIS, ticklabelstandoff: 4 },
};
const CONFIG = {
  displaylogo: false,
  showTips: false,
  // Two quick taps compare two horizons.
  doubleClick: DRAG_ZOOMS && "reset",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

function timeTicks(clock, [from, to], width) {
  return clock.ticks(from, to, Math.max((width - 80) / TICK_ROOM, 4));
}

// plotly's hover on a heat map shows a cell's middle, so each gets its local time as an alias.
function cellTimes(clock, { x }) {
  return Object.fromEntries(x.slice(1).map((end, index) => [Math.round((x[index] + end) / 2), clock.label(x[index])]));
}

function timeLayout(clock, { data, layout }, width) {
  const range = [0, clock.length], stepped = data.some(isStepped);
  const hover = stepped ? {} : { labelalias: cellTimes(clock, data[0]), hoverformat: "d" };
  return {
    hovermode: stepped ? false : "closest",
    xaxis: { range, tickangle: 0, ...hover, ...timeTicks(clock, range, width), ...layout.xaxis },
    yaxis: { fixedrange: true, ...layout.yaxis },
  };
}

// Ties a figure to the page's selection, and returns the function that brings it up to date.
function keepInTime(plot, selection, wholeRange) {
  function update() {
    const { tickvals, ticktext } = timeTicks(selection.clock, selection.range, plot.layout.width);
    const change = { "xaxis.range": [...selection.range], "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext };
    if (plot.data.some(isStepped)) {
      const range = selection.whole ? wholeRange : fittedRange(plot.data, selection.range);
      Object.assign(change, range ? { "yaxis.range": [...range] } : { "yaxis.autorange": true });
    }
    return Plotly.relayout(plot, change);
  }

  plot.on("plotly_relayout", (change) => {
    if ("xaxis.tickvals" in change) return;
    if ("width" in change) update();
    else if (Object.keys(change).some((key) => key.startsWith("xaxis."))) selection.select(...plot.layout.xaxis.range);
  });
  plot.on("plotly_restyle", update);
  plot.tabIndex = 0;
  selection.listenTo(plot);
  selection.follow(update);
  return update;
}

// plotly counts a tap twice, as a touch and as the click that follows it, and so as a double click.
// It gets the touch only once a tool is picked from its bar, to drag with.
function tapAsClick(plot) {
  plot.addEventListener("touchstart", (event) => plot.layout.dragmode || event.stopPropagation(), { capture: true, passive: true });
}

function specOf(figure) {
  return JSON.parse(figure.querySelector("script").textContent);
}

let selection;

function startClock(clock) {
  const moments = document.querySelector("#moments");
  selection = new TimeSelection(new Clock(clock));
  if (moments) moment = new ChosenMoment(selection, JSON.parse(moments.textContent));
}

function chooseOnPress(plot) {
  plot.addEventListener("click", (event) => {
    const { at, inside } = pointed(plot, event);
    if (inside) moment.choose(at);
  });
}

async function draw(figure) {
  const plot = figure.querySelector(".plot"), width = plot.clientWidth, spec = specOf(figure);
  const layout = { template: { layout: HOUSE_STYLE }, width, height: plot.clientHeight, ...spec.layout };
  if (spec.clock) {
    if (!selection) startClock(spec.clock);
    Object.assign(layout, timeLayout(selection.clock, spec, width));
  }
  await Plotly.newPlot(plot, spec.data, layout, CONFIG);
  tapAsClick(plot);
  if (spec.clock) {
    const update = keepInTime(plot, selection, spec.layout.yaxis?.range);
    if (!selection.whole) await update();
    if (spec.data.some(isStepped)) hoverByHorizon(plot, selection.clock);
    if (moment) chooseOnPress(plot);
    if (spec.follow) followByName(figure, spec.follow, update);
  }
  if (spec.diagram) await animateDiagram(figure, spec.diagram, specOf(document.querySelector("#line")).follow);
  figure.dataset.drawn = "";
}

function fit(width) {
  for (const plot of document.querySelectorAll("[data-drawn] > .plot")) {
    const halved = width && plot.closest(".first-page .pair");
    const whole = width && Math.floor(width / (plot.closest(".first-page") ? FIRST_PAGE_ZOOM : 1));
    const wanted = halved ? (whole - PRINT_GAP) / 2 : (whole ?? plot.clientWidth);
    // A hidden figure has no height, and plotly refuses to draw to that.
    if (plot.clientHeight && wanted > 0 && wanted !== plot.layout.width) Plotly.relayout(plot, { width: wanted, height: plot.clientHeight });
  }
}

addEventListener("resize", () => fit());
addEventListener("beforeprint", () => fit(PRINT_WIDTH));
addEventListener("afterprint", () => fit());

for (const figure of document.querySelectorAll("figure:has(> .plot)")) {
  await draw(figure).catch(console.error);
  await new Promise((resume) => setTimeout(resume));
}
await moment?.openLinked();
document.body.dataset.ready = "";
