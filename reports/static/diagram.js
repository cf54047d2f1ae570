// Colours the grid's lines for the time on the slider. See run/diagram.py.

function animateDiagram(figure, { routes, names, times, shares, out, ceilings }) {
  const plot = figure.querySelector(".plot"), slider = figure.querySelector("input");
  const bytes = Uint8Array.from(atob(shares), (character) => character.charCodeAt(0));
  const perMille = new DataView(bytes.buffer);

  function show() {
    // The traces are the lines that are out, those of each colour, and the points to hover on.
    const paths = Array.from({ length: ceilings.length + 2 }, () => ({ x: [null], y: [null] }));
    const hovertext = routes.map(([x, y], line) => {
      const share = perMille.getUint16(2 * (slider.valueAsNumber * names.length + line), true);
      const colour = share === out ? 0 : 1 + ceilings.filter((ceiling) => share > ceiling).length;
      paths[colour].x.push(...x, null);
      paths[colour].y.push(...y, null);
      return `${names[line]}<br>${share === out ? "out or de-energised" : `${(share / 10).toFixed(1)}%`}`;
    });
    paths.forEach((path, colour) => Object.assign(plot.data[colour], path));
    plot.data[paths.length].hovertext = hovertext;
    figure.querySelector("output").textContent = slider.ariaValueText = times[slider.valueAsNumber];
    return Plotly.react(plot, plot.data, plot.layout);
  }

  slider.addEventListener("input", show);
  return show();
}
