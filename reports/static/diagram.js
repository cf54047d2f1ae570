// Colours the grid's lines and buses for the chosen moment, and names the worst. See run/diagram.py.

// The worst lines are often neighbours, so from top to bottom their labels drop by these pixels.
const LABEL_DROPS = [-42, -20, 20, 42];
const EDGE = 0.25;

function escaped(name) {
  return name.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
}

// Near an edge of the grid a label turns inwards, or a narrow screen would cut it off.
function labelSide(across, place) {
  if (across < EDGE) return { ax: 4, xanchor: "left" };
  if (across > 1 - EDGE) return { ax: -4, xanchor: "right" };
  return { ax: place % 2 ? 40 : -40 };
}

// Returns the function that gives a trace the voltages of one stretch. See run/diagram_buses.py.
function busPainter({ names, voltage, outside, rings }) {
  const voltages = new Packed(voltage), violations = new Packed(outside);
  return (trace, stretch) => {
    const values = names.map((_, bus) => voltages.at(stretch, bus)), broken = names.map((_, bus) => violations.at(stretch, bus));
    const line = { color: broken.map((is) => rings[is]), width: broken.map((is) => (is ? 3 : 1)) };
    trace.marker = { ...trace.marker, color: values, line };
    trace.hovertext = values.map((value, bus) =>
      `${names[bus]}<br>${value === null ? "de-energised" : `${value.toFixed(4)} per unit`}${broken[bus] ? ", outside its band" : ""}`);
  };
}

function animateDiagram(figure, { routes, lines, times, ceilings, buses, failures }, { names, actions, tables }) {
  const plot = figure.querySelector(".plot"), slider = figure.querySelector("input");
  const width = routes.reduce((most, [x]) => Math.max(most, ...x), 0) || 1;
  const utilisation = new Packed(tables[0]);
  const paintBuses = buses && busPainter(buses);
  const handles = ceilings.length + 2;

  function show() {
    const [min, max] = moment.inView, stretch = moment.index;
    Object.assign(slider, { min: Math.min(min, stretch), max: Math.max(max, stretch), value: stretch });
    // The traces are the lines that are out, those of each colour, the points to hover on, and the worst failure.
    const paths = Array.from({ length: handles }, () => ({ x: [null], y: [null] }));
    const drawn = routes.map(([x, y], index) => {
      const percent = utilisation.at(stretch, lines[index]), name = escaped(names[lines[index]]);
      const colour = percent === null ? 0 : 1 + ceilings.filter((ceiling) => Math.round(10 * percent) > ceiling).length;
      paths[colour].x.push(...x, null);
      paths[colour].y.push(...y, null);
      return { x: x[1], y: y[1], name, percent, text: percent === null ? "out or de-energised" : `${percent.toFixed(1)}%` };
    });
    paths.forEach((path, colour) => Object.assign(plot.data[colour], path));
    plot.data[handles].hovertext = drawn.map(({ name, text }) => `${name}<br>${text}`);
    Object.assign(plot.data[handles + 1], { x: [failures[stretch][0]], y: [failures[stretch][1]] });
    paintBuses?.(plot.data.at(-1), stretch);
    const worst = drawn.filter(({ percent }) => percent > 0).sort((a, b) => b.percent - a.percent).slice(0, LABEL_DROPS.length);
    const annotations = worst.sort((a, b) => b.y - a.y).map(({ x, y, name, text }, place) => ({
      x, y,
      text: `<b>${name}</b> ${text}`,
      ...labelSide(x / width, place),
      ay: LABEL_DROPS[place],
      arrowhead: 0,
      arrowwidth: 1,
      arrowcolor: "#1c2530",
      bgcolor: "rgba(255,255,255,0.9)",
      bordercolor: "#9aa4b0",
    }));
    figure.querySelector("output").textContent = slider.ariaValueText = times[stretch];
    return Plotly.react(plot, plot.data, { ...plot.layout, annotations });
  }

  plot.on("plotly_click", ({ points: [{ curveNumber, pointNumber }] }) => {
    if (curveNumber !== handles) return;
    const line = lines[pointNumber];
    moment.offer({ what: `the loss of line ${names[line]}`, action: actions[line] }).scrollIntoView({ block: "nearest" });
  });
  slider.addEventListener("input", () => moment.chooseIndex(slider.valueAsNumber));
  moment.follow(show);
  return show();
}
