// Tables that sort by the column whose heading is pressed, and long ones that filter. See listing.py.

const collator = new Intl.Collator("en", { numeric: true });
const KIND = /^(line|generator|link) /, MOST_SPARE_ROWS = 50;
const orders = new Map();

// A table's own rows in the order of its last sort, which a filter leaves as it is.
function ordered(body) {
  if (!orders.has(body)) orders.set(body, [...body.rows]);
  return orders.get(body);
}

function sortBy(heading) {
  const table = heading.closest("table"), body = table.tBodies[0];
  const cell = (row) => row.cells[heading.cellIndex];
  const rows = ordered(body);
  const keyed = rows.some((row) => "key" in cell(row).dataset);
  const order = heading.ariaSort ?? (heading.matches(".number") ? "ascending" : "descending");
  const sign = order === "ascending" ? -1 : 1;
  rows.sort((first, second) => {
    if (!keyed) return sign * collator.compare(cell(first).textContent, cell(second).textContent);
    const [a, b] = [first, second].map((row) => Number(cell(row).dataset.key));
    // A figure that does not exist goes last either way.
    return isNaN(a) || isNaN(b) ? isNaN(a) - isNaN(b) : sign * (a - b);
  });
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  arrange(table.closest(".listing"));
}

// 0 if a row has that name, as "line 7-8" has "7-8"; 1 if its name holds the words; else 2.
function nearness(row, words) {
  const cell = row.querySelector(".name") ?? row.cells[0], typed = words.join(" ");
  const name = (cell.firstChild?.textContent ?? "").toLowerCase().split(/\s+/).join(" ");
  if (name === typed || name.replace(KIND, "") === typed) return 0;
  return words.every((word) => name.includes(word)) ? 1 : 2;
}

// Keeps the rows that hold every word that was typed, and puts first those that are so named.
function arrange(listing) {
  const body = listing.querySelector("tbody"), rows = ordered(body);
  const words = (listing.querySelector("input")?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
  const spare = words.length ? [...(listing.querySelector("template")?.content.children ?? [])] : [];
  const ranks = new Map([...rows, ...spare].map((row) => [row, words.length ? nearness(row, words) : 0]));
  const byName = (first, second) => ranks.get(first) - ranks.get(second);
  const named = spare.filter((row) => ranks.get(row) < 2).sort(byName).slice(0, MOST_SPARE_ROWS);
  const all = [...rows, ...named].sort(byName);
  body.replaceChildren(...all.map((row) => (named.includes(row) ? row.cloneNode(true) : row)));
  const shown = all.filter((row) => !row.hidden).length, output = listing.querySelector("output");
  if (output) output.textContent = words.length ? `${shown} of ${(rows.length + spare.length).toLocaleString("en")} rows` : "";
  listing.classList.toggle("filtered", shown < rows.length);
  listing.querySelector(".scroll").scrollTop = 0;
}

for (const input of document.querySelectorAll(".listing input")) {
  input.addEventListener("input", () => arrange(input.closest(".listing")));
}

for (const button of document.querySelectorAll(".sortable th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
