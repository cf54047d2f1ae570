// The one moment of a run that the diagram and the proofs are of. See run/moments.py.

let moment;

class ChosenMoment {
  #followers = [];
  #panel = document.querySelector("#then aside");
  #selection;
  // Whether the reader chose it. Until then it is the one of highest utilisation in view.
  isChosen = false;

  constructor(selection, { edges, moments }) {
    Object.assign(this, { edges, moments });
    this.#selection = selection;
    this.follow(() => this.#describe());
    selection.follow(() => this.#keepInView());
    selection.onTime = (x) => this.choose(x).then(() => location.replace("#then"));
    addEventListener("hashchange", () => this.openLinked());
    this.#keepInView();
  }

  get now() {
    return this.moments[this.index];
  }

  // The first and the last that are wholly in view, or else the one that fills most of it.
  get inView() {
    const [from, to] = this.#selection.range;
    const first = this.edges.findIndex((edge) => edge >= from), last = this.edges.findLastIndex((edge) => edge <= to) - 1;
    return first <= last ? [first, last] : Array(2).fill(this.#indexAt((from + to) / 2));
  }

  follow(follower) {
    this.#followers.push(follower);
  }

  // By the seconds on the axis. The view moves to a time that is outside it.
  async choose(x) {
    const [from, to] = this.#selection.range;
    if (from <= x && x < to) return this.chooseIndex(this.#indexAt(x));
    Object.assign(this, { index: this.#indexAt(x), isChosen: true });
    return this.#selection.select(x - (to - from) / 2, x + (to - from) / 2);
  }

  chooseIndex(index) {
    if (this.isChosen && index === this.index) return;
    Object.assign(this, { index, isChosen: true });
    return this.#tell();
  }

  // Shows the command for a failure at this moment, and returns the box that has it.
  offer(failure, button) {
    const box = this.#panel.querySelector(".proof");
    markPressed(button, this.#panel);
    showProofs(box, failure ? [{ ...failure, ...this.now.when }] : []);
    return box;
  }

  // A link names a moment as "#at=", and its Unix seconds.
  async openLinked() {
    const [, seconds] = location.hash.match(/^#at=(\d+)$/) ?? [];
    if (seconds) await this.#selection.onTime(seconds - this.#selection.clock.start);
  }

  #indexAt(x) {
    return Math.min(Math.max(this.edges.findLastIndex((edge) => edge <= x), 0), this.moments.length - 1);
  }

  #keepInView() {
    const [from, to] = this.#selection.range, [first, last] = this.inView;
    const isCentred = this.index === this.#indexAt((from + to) / 2);
    if (!(this.isChosen && (isCentred || (first <= this.index && this.index <= last)))) {
      const within = this.moments.slice(first, last + 1).map(({ utilisation }) => utilisation);
      Object.assign(this, { index: first + within.indexOf(Math.max(...within)), isChosen: false });
    }
    return this.#tell();
  }

  async #tell() {
    for (const follower of this.#followers) await follower();
  }

  #describe() {
    const { when, voltages, margins } = this.now, panel = this.#panel, list = panel.querySelector("ul");
    const link = document.querySelector("#time a");
    Object.assign(link, { textContent: `The grid at ${when.time}`, hidden: !this.isChosen });
    panel.querySelector("h3").textContent = `At ${when.time}`;
    panel.querySelector(".voltages").textContent = voltages;
    list.replaceChildren(
      ...margins.map(({ name, sentence, level, failure }) => {
        const heading = made("b", { className: `signed ${level}` }, name);
        if (!failure) return made("li", {}, made("div", {}, heading, sentence));
        const button = made("button", { type: "button", ariaPressed: "false" }, heading, sentence);
        button.addEventListener("click", () => this.offer(failure, button));
        return made("li", {}, button);
      }),
    );
    panel.querySelector(".unassessed").hidden = margins.length > 0;
    this.offer(margins.find(({ failure }) => failure)?.failure, list.querySelector("button"));
  }
}
