// Tables that sort by the column whose heading is pressed, and long ones that filter. See listing.py.

const collator = new Intl.Collator("en", { numeric: true });

function sortBy(heading) {
  const table = heading.closest("table"), body = table.tBodies[0];
  const cell = (row) => row.cells[heading.cellIndex];
  const rows = [...body.rows];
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
  body.append(...rows);
  table.parentElement.scrollTop = 0;
}

// Keeps the rows that hold every word that was typed.
function filterBy(input) {
  const listing = input.closest(".listing"), rows = [...listing.querySelector("tbody").rows];
  const wanted = input.value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !wanted.every((word) => text.includes(word));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  listing.querySelector("output").textContent = wanted.length ? `${shown} of ${rows.length} rows` : "";
  listing.classList.toggle("filtered", shown < rows.length);
  listing.querySelector(".scroll").scrollTop = 0;
}

for (const input of document.querySelectorAll(".listing input")) {
  input.addEventListener("input", () => filterBy(input));
}

for (const button of document.querySelectorAll(".sortable th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
