// Hover on figures that hold a value through each horizon. plotly would give the nearest point,
// which is the next horizon's from half-way across, and nothing at all when zoomed in.

const MARK_REACH = 10, MOST_LAYERS_READ = 14;

// Names and templates come escaped for plotly. See figure.py.
function plain(escaped) {
  return new DOMParser().parseFromString(escaped, "text/html").body.textContent;
}

function spelt(template, value) {
  return template.replace(/%\{(?:y|customdata)(?::(,?)\.(\d)f)?\}/, (_, commas, decimals = 0) =>
    value.toLocaleString("en", {
      useGrouping: Boolean(commas),
      minimumFractionDigits: decimals,
      maximumFractionDigits: decimals,
    }),
  );
}

function indexAt(trace, at) {
  return trace.x.findLastIndex((x) => x <= at);
}

// The traces to read. Of a stack too tall to list, that is only the layer nearest the pointer.
function pointedAt(traces, at, level) {
  const shown = traces.filter((trace) => trace.hoverinfo !== "skip" && (trace.visible ?? true) === true);
  const tops = {}, layers = [];
  for (const trace of shown) {
    const value = trace.stackgroup && trace.y[indexAt(trace, at)];
    if (!value) continue;
    const base = tops[trace.stackgroup] ?? 0;
    tops[trace.stackgroup] = base + value;
    layers.push({ trace, distance: Math.abs(level - base - value / 2) - Math.abs(value) / 2 });
  }
  if (layers.length <= MOST_LAYERS_READ) return shown;
  return [layers.reduce((a, b) => (b.distance < a.distance ? b : a)).trace];
}

// Each row's colour and text, and the horizon's edges, at a time on the axis.
function readings(traces, at, reach) {
  const rows = [], edges = [-Infinity, Infinity];
  for (const trace of traces) {
    if (!isStepped(trace)) {
      const near = trace.hovertext?.filter((_, index) => Math.abs(trace.x[index] - at) <= reach);
      rows.push(...(near ?? []).slice(0, 5).map((text) => [trace.marker.color, text]));
      continue;
    }
    const index = indexAt(trace, at), value = trace.y[index] ?? null;
    if (value === null || (trace.stackgroup && value === 0)) continue;
    edges[0] = Math.max(edges[0], trace.x[index]);
    edges[1] = Math.min(edges[1], trace.x[index + 1] ?? at);
    rows.push([trace.line.color, `${trace.meta ?? trace.name}: ${spelt(trace.hovertemplate, trace.customdata?.[index] ?? value)}`]);
  }
  return { rows, edges: isFinite(edges[0]) ? edges : [at, at] };
}

// The time and the level under a pointer, and whether that is within the plot's axes.
function pointed(plot, { clientX, clientY }) {
  const frame = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const [from, to] = plot.layout.xaxis.range, [low, high] = plot.layout.yaxis.range;
  const at = from + ((clientX - frame.left) / frame.width) * (to - from);
  const level = low + ((frame.bottom - clientY) / frame.height) * (high - low);
  return { frame, at, level, inside: from <= at && at < to && frame.top <= clientY && clientY <= frame.bottom };
}

function hoverByHorizon(plot, clock) {
  const [band, tip] = ["band", "tip"].map((className) =>
    plot.appendChild(Object.assign(document.createElement("div"), { className, hidden: true })),
  );
  const hide = () => (band.hidden = tip.hidden = true);

  function show(event) {
    const { frame, at, level, inside } = pointed(plot, event), box = plot.getBoundingClientRect();
    const [from, to] = plot.layout.xaxis.range, perPixel = (to - from) / frame.width;
    const { rows, edges } = readings(pointedAt(plot.data, at, level), at, MARK_REACH * perPixel);
    if (!inside || !rows.length) return hide();
    const [left, right] = edges.map((x) => frame.left - box.left + (Math.min(Math.max(x, from), to) - from) / perPixel);
    Object.assign(band.style, {
      left: `${left}px`,
      width: `${Math.max(right - left, 1)}px`,
      top: `${frame.top - box.top}px`,
      height: `${frame.height}px`,
    });
    tip.replaceChildren(
      Object.assign(document.createElement("b"), { textContent: clock.label(Math.round(edges[0])) }),
      ...rows.map(([colour, text]) => {
        const row = Object.assign(document.createElement("div"), { textContent: plain(text) });
        row.style.borderColor = colour;
        return row;
      }),
    );
    band.hidden = tip.hidden = false;
    const fits = event.clientX + 16 + tip.offsetWidth < box.right;
    tip.style.left = `${Math.max(event.clientX + (fits ? 16 : -16 - tip.offsetWidth), 0)}px`;
    tip.style.top = `${Math.max(Math.min(event.clientY - 20, innerHeight - tip.offsetHeight), 0)}px`;
  }

  for (const type of ["pointermove", "click"]) plot.addEventListener(type, show);
  plot.addEventListener("mouseleave", hide);
  addEventListener("scroll", hide);
}
