// Local time on an axis that counts elapsed seconds. See timeline.py.

const MINUTE = 60, HOUR = 3600, DAY = 86400;
const TICK_STEPS = [
  1, 2, 5, 10, 30,
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 4, 7, 14, 28, 56, 112, 364].map((days) => days * DAY),
];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

class Clock {
  constructor({ start, length, zones }) {
    Object.assign(this, { start, length, zones });
  }

  label(x, isDated = this.length > DAY + HOUR) {
    const { time, date, zone } = this.#read(x, x % MINUTE !== 0);
    return [time, zone, isDated && date].filter(Boolean).join(" ");
  }

  date(x) {
    return this.#read(x).date;
  }

  // The local day, counted from 1970.
  day(x) {
    return Math.floor((this.start + x + this.#zoneAt(x).offset) / DAY);
  }

  // Where on the axis a local time in seconds from 1970 first comes. NaN if the clocks skip it.
  place(local, zoneName) {
    const named = this.zones.filter(({ name }) => name === (zoneName ?? name));
    const zone = named.find((each) => this.#zoneAt(local - this.start - each.offset) === each);
    return local - this.start - zone?.offset;
  }

  // At round local times, so an hour that the clocks repeat has two ticks.
  ticks(from, to, most) {
    const step = TICK_STEPS.find((each) => (to - from) / each <= most) ?? TICK_STEPS.at(-1);
    const tickvals = this.zones.flatMap(({ since, offset }, index) => {
      const first = Math.max(from, since), shift = this.start + offset;
      const last = Math.min(to, (this.zones[index + 1]?.since ?? Infinity) - 1);
      const found = [];
      for (let x = Math.ceil((first + shift) / step) * step - shift; x <= last; x += step) {
        found.push(x);
      }
      return found;
    });
    let before = {};
    const ticktext = tickvals.map((x) => {
      const now = this.#read(x, step < MINUTE);
      const changes = ["date", "zone"].filter((part) => now[part] !== before[part]);
      const below = changes.map((part) => now[part]).join(" ").trim();
      before = now;
      return step >= DAY ? now.date : now.time + (below && `<br>${below}`);
    });
    return { tickvals, ticktext };
  }

  #zoneAt(x) {
    return this.zones.findLast(({ since }) => since <= x) ?? this.zones[0];
  }

  #read(x, withSeconds) {
    const zone = this.#zoneAt(x);
    const local = new Date(1000 * (this.start + x + zone.offset));
    return {
      time: local.toISOString().slice(11, withSeconds ? 19 : 16),
      date: `${local.getUTCDate()} ${MONTHS[local.getUTCMonth()]}`,
      zone: this.zones.length > 1 ? zone.name : "",
    };
  }
}
