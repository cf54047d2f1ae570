// Any one line or unit through the run, found by its name. See run/follow.py.

const MOST_SUGGESTED = 50;

// A table of stretches of time by elements. See packing.py.
class Packed {
  constructor({ codes, width, low, step, absent }) {
    const bytes = Uint8Array.from(atob(codes), (character) => character.charCodeAt(0));
    Object.assign(this, { codes: new DataView(bytes.buffer), width, low, step, absent });
  }

  at(stretch, element) {
    const code = this.codes.getUint16(2 * (stretch * this.width + element), true);
    return code === this.absent ? null : this.low + code * this.step;
  }
}

// As thinning.py makes them: a value before a gap has one more point, so that it is seen.
function steps(edges, valueIn) {
  const x = [], y = [];
  edges.slice(0, -1).forEach((edge, stretch) => {
    const value = valueIn(stretch), last = stretch + 2 === edges.length || valueIn(stretch + 1) === null;
    x.push(edge, ...(last && value !== null ? [edges[stretch + 1] - 1] : []));
    y.push(value, ...(last && value !== null ? [value] : []));
  });
  return { x, y };
}

function followByName(figure, { names, about, actions, edges, tables, scales, hovers }, refit) {
  const plot = figure.querySelector(".plot"), input = figure.querySelector("input");
  const output = figure.querySelector("output"), packed = tables.map((table) => new Packed(table));
  const folded = names.map((name, index) => `${name} ${about[index]}`.toLowerCase());
  let followed;

  function offerLoss() {
    if (followed === undefined) return showProofs(figure.querySelector(".proof"), []);
    const { when, seconds } = moment.now, value = packed[0].at(edges.findLastIndex((edge) => edge <= seconds), followed);
    const remark = Math.abs(value) < packed[0].step / 2 ? `when it ${figure.id === "line" ? "carries" : "is dispatched for"} nothing` : "";
    const failure = { what: `the loss of ${figure.id} ${names[followed]}`, action: actions[followed] };
    showProofs(figure.querySelector(".proof"), [{ ...failure, ...when, remark }]);
  }

  async function find() {
    const typed = input.value.trim(), wanted = typed.toLowerCase();
    const matches = names.map((_, index) => index).filter((index) => folded[index].includes(wanted));
    input.list.replaceChildren(
      ...matches.slice(0, MOST_SUGGESTED).map((index) => new Option(about[index], names[index])),
    );
    if (!typed) return;
    const found =
      matches.find((index) => names[index] === typed) ??
      matches.find((index) => names[index].toLowerCase().startsWith(wanted)) ??
      matches.find((index) => names[index].toLowerCase().includes(wanted)) ??
      matches[0];
    followed = found;
    offerLoss();
    if (found === undefined) return (output.textContent = `Nothing is called “${typed}”.`);
    packed.forEach((table, trace) => {
      const valueIn = (stretch) => table.at(stretch, found) && table.at(stretch, found) * (scales?.[found] ?? 1);
      Object.assign(plot.data[trace], steps(edges, valueIn), hovers && { hovertemplate: hovers[found] });
    });
    await Plotly.react(plot, plot.data, plot.layout);
    await refit();
    output.textContent = `${names[found]}: ${about[found]}`;
  }

  for (const type of ["input", "focus"]) input.addEventListener(type, find);
  moment.follow(offerLoss);
}
