// The one stretch of time that every figure shows, and the controls that move it.

const SHORTEST_SELECTION = 60;
// On a touch screen a drag has to scroll the page.
const DRAG_ZOOMS = !matchMedia("(pointer: coarse)").matches;
// Each move has its button's sign and name, its keys, and the new range from the old one's middle
// and span.
const MOVES = [
  ["←", "Earlier", ["ArrowLeft"], (middle, span) => [middle - span, middle]],
  ["+", "Zoom in", ["+", "="], (middle, span) => [middle - span / 4, middle + span / 4]],
  ["−", "Zoom out", ["-"], (middle, span) => [middle - span, middle + span]],
  ["→", "Later", ["ArrowRight"], (middle, span) => [middle, middle + span]],
  ["Whole run", "Whole run", ["0", "Escape"], () => [0, Infinity]],
];

class TimeSelection {
  #followers = [];
  #bar = document.querySelector("#time");
  #stale = false;
  // What to do with one time, on a page that can show a moment.
  onTime;

  constructor(clock) {
    this.clock = clock;
    this.range = [0, clock.length];
    for (const [sign, name, keys, move] of MOVES) {
      const button = Object.assign(document.createElement("button"), {
        textContent: sign,
        ariaLabel: name,
        title: `${name} (${keys[0].replace("Arrow", "")} key, on a figure)`,
      });
      button.addEventListener("click", () => this.#move(move));
      this.#bar.append(button);
    }
    this.#listenToTyping();
    this.listenTo(this.#bar);
    this.#bar.hidden = false;
    this.#describe();
  }

  get whole() {
    return this.range[0] === 0 && this.range[1] === this.clock.length;
  }

  follow(follower) {
    this.#followers.push(follower);
  }

  listenTo(element) {
    element.addEventListener("keydown", (event) => {
      const found = MOVES.find(([, , keys]) => keys.includes(event.key));
      if (!found || event.target.matches("input") || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.#move(found[3]);
    });
  }

  async select(from, to) {
    const span = Math.min(Math.max(Math.round(to - from), SHORTEST_SELECTION), this.clock.length);
    const start = Math.min(Math.max(Math.round(from), 0), this.clock.length - span);
    this.range = [start, start + span];
    this.#describe();
    this.#stale = true;
    if (this.#bar.ariaBusy === "true") return;
    // A selection that is made during a redraw replaces it, so that a held key builds no queue.
    this.#bar.ariaBusy = "true";
    while (this.#stale) {
      this.#stale = false;
      for (const follower of this.#followers) {
        await follower();
        await new Promise((resume) => setTimeout(resume));
        if (this.#stale) break;
      }
    }
    this.#bar.ariaBusy = "false";
  }

  #listenToTyping() {
    const input = this.#bar.querySelector("input"), alert = this.#bar.querySelector("[role=alert]");
    const complain = (mistake) => {
      Object.assign(alert, { textContent: mistake, hidden: !mistake });
      input.ariaInvalid = Boolean(mistake);
    };
    if (this.clock.length > DAY + HOUR) input.placeholder = `${this.clock.date(0)} ${input.placeholder}`;
    input.addEventListener("input", () => complain(""));
    this.follow(() => complain(""));
    input.form.addEventListener("submit", (event) => {
      event.preventDefault();
      try {
        const times = input.value.trim() ? readTimes(input.value, this.clock, this.range[0]) : [0, Infinity];
        if (times.length > 1) this.select(...times);
        else if (this.onTime) this.onTime(...times);
        else complain(`Give an end too, like ${input.placeholder}.`);
      } catch (error) {
        if (!(error instanceof TypingMistake)) throw error;
        complain(error.message);
      }
    });
  }

  #move(move) {
    const [from, to] = this.range;
    this.select(...move((from + to) / 2, to - from));
  }

  #describe() {
    const unit = this.range[1] - this.range[0] > 10 * MINUTE ? MINUTE : 1;
    const [from, to] = this.range.map((x) => this.clock.label(Math.round(x / unit) * unit));
    const hint = DRAG_ZOOMS ? "Drag on a figure to zoom" : "Zoom";
    this.#bar.querySelector("output").textContent = this.whole ? hint : `${from} to ${to}`;
    this.#bar.classList.toggle("zoomed", !this.whole);
  }
}

// The range of y that holds what is drawn between two times, with stacks summed.
function fittedRange(traces, [from, to]) {
  const stacks = {}, values = [];
  for (const { x, y, yaxis, visible, stackgroup, fill } of traces.filter(isStepped)) {
    if (yaxis || (visible ?? true) !== true) continue;
    if (stackgroup || fill === "tozeroy") values.push(0);
    const below = stackgroup ? (stacks[stackgroup] ??= []) : [];
    y.forEach((value, index) => {
      if (value === null || x[index] >= to || (x[index + 1] ?? x[index]) <= from) return;
      values.push((below[index] = (below[index] ?? 0) + value));
    });
  }
  if (!values.length) return null;
  const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const room = 0.06 * (high - low || Math.abs(high) || 1);
  return [low === 0 ? 0 : low - room, high + room];
}

function isStepped(trace) {
  return trace.line?.shape === "hv";
}
