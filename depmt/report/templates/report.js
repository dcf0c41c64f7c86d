"use strict";
const collator = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const numeric = heading.classList.contains("number");
  const rows = Array.from(body.rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, empty: !cell.textContent, key: numeric ? Number(cell.dataset.value) : cell.textContent };
  });
  rows.sort((a, b) =>
    a.empty || b.empty ? a.empty - b.empty : direction * (numeric ? a.key - b.key : collator.compare(a.key, b.key)));
  body.replaceChildren(...rows.map((entry) => entry.row));
}

for (const heading of document.querySelectorAll("th")) heading.addEventListener("click", () => sortBy(heading));

const search = document.getElementById("search");
if (search) {
  const rows = Array.from(document.querySelector("#results tbody").rows, (row) =>
    [row, Array.from(row.cells, (cell) => cell.textContent).join("\n").toLowerCase()]);
  const filter = () => {
    const wanted = search.value.trim().toLowerCase();
    let shown = 0;
    for (const [row, text] of rows) {
      row.hidden = !text.includes(wanted);
      shown += !row.hidden;
    }
    document.getElementById("shown").textContent = `${shown} of ${rows.length} rows.`;
  };
  search.addEventListener("input", filter);
  filter();
}
