// What the tables that are written out in the page can do: be sorted, saved and picked from.
for (const table of document.querySelectorAll("table.written")) {
  const [body, headings] = [table.tBodies[0], [...table.tHead.rows[0].cells]];
  const asWritten = [...body.rows];
  const valueOf = (cell) => (cell.dataset.value ? Number(cell.dataset.value) : cell.textContent);
  let sorting = null;
  for (const [at, heading] of headings.entries()) {
    heading.addEventListener("click", () => {
      sorting = turned(sorting, at);
      headings.forEach((one, other) => markSorted(one, sorting, other));
      const order = (a, b) => (sorting ? compare(valueOf(a.cells[at]), valueOf(b.cells[at]), sorting.direction) : 0);
      body.replaceChildren(...[...asWritten].sort(order));
    });
  }
  document.querySelector(`[data-table="${table.id}"]`)?.addEventListener("click", async ({ target }) => {
    const rows = [...table.rows].map((row) => [...row.cells].map(valueOf));
    download(await workbook(rows), [target.value, byId("view")?.selectedOptions[0].text], "xlsx");
  });
}

/** Call `pick` with the line of a table that is clicked, or on which Enter is pressed. */
function onPick(table, pick) {
  table.classList.add("picks");
  for (const line of table.tBodies[0].rows) line.tabIndex = 0;
  for (const kind of ["click", "keydown"]) {
    table.tBodies[0].addEventListener(kind, (event) => {
      const line = event.target.closest("tr");
      if (line && (kind === "click" || event.key === "Enter")) pick(line);
    });
  }
}

document.body.classList.add("scripted");
