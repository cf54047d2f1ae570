// Reads a typed time or span, such as "17:30–18:30" or "2 Jun 23:00 to 01:00", onto a clock's axis.

class TypingMistake extends Error {}

const ISO_DATE = /(\d{4})-(0[1-9]|1[0-2])-(\d\d)T?/gi;
const SEPARATOR = /[-–—−]|\.\.|\bto\b/i;
const TIME_OF_DAY = /\b(\d\d?):(\d\d)(?::(\d\d))?\b/;
const MONTH = `(?<month>${MONTHS.join("|")})[a-z]*`, YEAR = "(?:,? +(?<year>\\d{4}))?\\b";
const DATES = [`\\b(?<day>\\d\\d?) *${MONTH}${YEAR}`, `\\b${MONTH} +(?<day>\\d\\d?)${YEAR}`].map((form) => new RegExp(form, "i"));

// One end: its seconds since midnight, its date and its zone, each only if it was typed.
function readEnd(text, clock) {
  const time = text.match(TIME_OF_DAY), rest = text.replace(TIME_OF_DAY, " ");
  const date = DATES.map((form) => rest.match(form)).find(Boolean);
  const left = rest.replace(date?.[0] ?? "", " ").replace(/\b(on|from)\b|,/gi, " ").trim().toUpperCase();
  const zone = clock.zones.find(({ name }) => name === left)?.name;
  if ((left && !zone) || !(time || date)) {
    const day = clock.length > DAY + HOUR ? `${clock.date(0)} ` : "";
    throw new TypingMistake(`That is not a time. Write it like ${day}17:30–18:30.`);
  }
  if (!time) return { date: date.groups, zone };
  const [hours, minutes, extra] = time.slice(1).map((part) => Number(part ?? 0));
  const seconds = hours * HOUR + minutes * MINUTE + extra;
  if (minutes > 59 || extra > 59 || seconds > DAY) throw new TypingMistake(`${time[0]} is not a time of day.`);
  return { seconds, date: date?.groups, zone };
}

// Days count from 1970 in local time. This gives those around the run that have a date, or all.
function daysOf(date, clock) {
  const first = clock.day(0), days = Array.from({ length: clock.day(clock.length) - first + 1 }, (_, n) => first + n);
  if (!date) return days;
  const month = MONTHS.findIndex((name) => name.toLowerCase() === date.month.toLowerCase());
  return days.filter((day) => {
    const then = new Date(1000 * DAY * day);
    return then.getUTCDate() === Number(date.day) && then.getUTCMonth() === month && then.getUTCFullYear() === Number(date.year ?? then.getUTCFullYear());
  });
}

// The start of a span on the axis and its end, or one time alone. With no date, it is on the first
// day that has it, from the one that is in view at `shown`.
function readTimes(text, clock, shown) {
  const dated = text.replace(ISO_DATE, (_, year, month, day) => ` ${day} ${MONTHS[month - 1]} ${year} `);
  const parts = dated.split(SEPARATOR);
  const [start, end] = (parts.length > 2 ? [""] : parts).map((part) => readEnd(part, clock));
  const place = (day, { seconds, zone }, otherwise) => clock.place(day * DAY + (seconds ?? otherwise), zone);
  const isMoment = !end && "seconds" in start, last = end ?? start;
  const overnight = last.seconds < start.seconds;
  const shift = !start.date && overnight && last.date ? -1 : 0;
  const found = daysOf(start.date ?? last.date, clock).flatMap((day) => {
    const from = place(day + shift, start, 0);
    if (isMoment) return [{ day, from, to: from + 1 }];
    const repeats = start.zone && last.zone && start.zone !== last.zone;
    const lastDay = start.date && last.date ? daysOf(last.date, clock).find((each) => each >= day) : day + shift + (overnight && !repeats);
    if (lastDay === undefined) return [{ day, from, to: daysOf(last.date, clock).length ? -Infinity : NaN }];
    const to = place(lastDay, last, DAY);
    // Only a run that goes through that night tells an overnight span from one typed backwards.
    return [{ day, from, to: overnight && !(start.date && last.date) && to > clock.length ? -Infinity : to }];
  });
  const within = found.filter(({ from, to }) => from < to && from < clock.length && to > 0);
  const chosen = within.find(({ day }) => day >= clock.day(shown)) ?? within.at(-1);
  if (chosen) return isMoment ? [chosen.from] : [Math.max(chosen.from, 0), Math.min(chosen.to, clock.length)];
  if (found.some(({ from, to }) => to <= from && from < clock.length)) throw new TypingMistake("The end has to come after the start.");
  const [opens, closes] = [0, clock.length].map((x) => clock.label(x, true));
  throw new TypingMistake(`The run has no such time. It goes from ${opens} to ${closes}.`);
}
