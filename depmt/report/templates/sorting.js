// Sorts the tables that are written out in the page.
const collator = new Intl.Collator(undefined, { numeric: true });

/** Mark a heading as the one that sorts its table, and return 1 for ascending or -1. */
function turn(heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  return direction;
}

/** Order numbers or texts, with those that are missing last in either direction. */
function compare(a, b, direction) {
  const [noA, noB] = [a, b].map((key) => key === "" || Number.isNaN(key));
  if (noA || noB) return noA - noB;
  return direction * (typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b));
}

for (const heading of document.querySelectorAll("table.written th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const direction = turn(heading);
    const key = (row) => {
      const cell = row.cells[heading.cellIndex];
      return cell.dataset.value ? Number(cell.dataset.value) : cell.textContent;
    };
    body.replaceChildren(...[...body.rows].sort((a, b) => compare(key(a), key(b), direction)));
  });
}
