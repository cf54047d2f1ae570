// Colours the grid's lines and buses for the time on the slider, and names the worst. See run/diagram.py.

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

function animateDiagram(figure, { routes, lines, times, ceilings, buses }, { names, edges, tables }, selection) {
  const plot = figure.querySelector(".plot"), slider = figure.querySelector("input");
  const width = routes.reduce((most, [x]) => Math.max(most, ...x), 0) || 1;
  const utilisation = new Packed(tables[0]);
  const paintBuses = buses && busPainter(buses);
  const highest = times.map((_, stretch) => lines.reduce((most, line) => Math.max(most, utilisation.at(stretch, line)), 0));

  function show() {
    // The traces are the lines that are out, those of each colour, and the points to hover on.
    const paths = Array.from({ length: ceilings.length + 2 }, () => ({ x: [null], y: [null] }));
    const drawn = routes.map(([x, y], index) => {
      const percent = utilisation.at(slider.valueAsNumber, lines[index]), name = escaped(names[lines[index]]);
      const colour = percent === null ? 0 : 1 + ceilings.filter((ceiling) => Math.round(10 * percent) > ceiling).length;
      paths[colour].x.push(...x, null);
      paths[colour].y.push(...y, null);
      return { x: x[1], y: y[1], name, percent, text: percent === null ? "out or de-energised" : `${percent.toFixed(1)}%` };
    });
    paths.forEach((path, colour) => Object.assign(plot.data[colour], path));
    plot.data[paths.length].hovertext = drawn.map(({ name, text }) => `${name}<br>${text}`);
    paintBuses?.(plot.data.at(-1), slider.valueAsNumber);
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
    figure.querySelector("output").textContent = slider.ariaValueText = times[slider.valueAsNumber];
    return Plotly.react(plot, plot.data, { ...plot.layout, annotations });
  }

  function showWorstSelected() {
    const [from, to] = selection.range;
    const first = edges.findLastIndex((edge) => edge <= from), last = edges.findLastIndex((edge) => edge < to);
    const within = highest.slice(first, last + 1);
    Object.assign(slider, { min: first, max: last, value: first + within.indexOf(Math.max(...within)) });
    return show();
  }

  slider.addEventListener("input", show);
  selection.follow(showWorstSelected);
  return showWorstSelected();
}
