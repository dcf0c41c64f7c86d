// The table of features. It filters and sorts them all, and writes out a page at a time.
const PAGE = 100;
const FILTERS = ["subset", "direction", "least"];

class FeatureTable {
  /** `choose` is called with a row, and `searched` whenever the search may have changed. */
  constructor(choose, searched) {
    Object.assign(this, { searched, body: byId("results").tBodies[0], box: byId("results").parentNode });
    byId("search").addEventListener("input", () => this.search(byId("search").value));
    byId("search").addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      if (this.rows.length) choose(this.rows[0]);
      else byId("suggestions").firstChild?.click();
    });
    for (const id of FILTERS) byId(id).addEventListener("input", () => this.filter());
    byId("subset").addEventListener("input", () => (this.subset = byId("subset").value));
    byId("reset").addEventListener("click", () => {
      this.sorting = this.subset = this.lifted = null;
      byId("search").value = byId("direction").value = byId("least").value = "";
      this.show(this.view, this.table);
    });
    byId("earlier").addEventListener("click", () => this.write(this.first - PAGE));
    byId("later").addEventListener("click", () => this.write(this.first + PAGE));
    byId("save-table").addEventListener("click", async () =>
      download(await workbook(this.contents()), [this.found?.title ?? "features", this.view.title], "xlsx"));
    byId("copy-table").addEventListener("click", () => this.copy(this.contents(), `${count(this.rows.length)} rows`));
    byId("copy-names").addEventListener("click", () => {
      const names = [...new Set(this.rows.map((row) => nameOf(this.table, row)))];
      this.copy(names.map((name) => [name]), `${count(names.length)} names`);
    });
    onPick(byId("results"), (line) => choose(Number(line.dataset.row)));
  }

  /** Switch to a result. The search, the filters and the sort stay as they are. */
  show(view, table) {
    Object.assign(this, { view, table, columns: columnsOf(view, table), subsets: subsetsOf(view) });
    byId("results").tHead.rows[0].replaceChildren(...this.columns.map((column) => this.heading(column)));
    byId("key").replaceChildren(...view.columns.flatMap((one) => [element("dt", one.heading), element("dd", `${one.meaning} (${one.name})`)]));
    byId("direction").closest("label").hidden = !view.signs;
    byId("least").title = `In ${view.axis}, up or down`;
    const choices = Object.keys(this.subsets);
    fillMenu(byId("subset"), choices.map((name) => [name, name]), this.wantedSubset());
    this.sort();
    this.search(byId("search").value);
  }

  wantedSubset() {
    return this.subset in this.subsets ? this.subset : isFound(this.view, this.view.order[0]) ? "discoveries" : "all features";
  }

  heading(column) {
    const heading = element("th", "", { scope: "col", title: column.meaning ?? "", className: column.numeric ? "number" : "" });
    heading.append(element("button", column.heading, { type: "button" }));
    heading.addEventListener("click", () => {
      this.sorting = turned(this.sorting, column.name);
      this.sort();
      this.filter();
    });
    return heading;
  }

  sort() {
    const { sorting, columns } = this;
    const column = columns.find(({ name }) => name === sorting?.column);
    columns.forEach(({ name }, at) => markSorted(byId("results").tHead.rows[0].cells[at], sorting, name));
    this.order = Array.from(this.view.order);
    if (column) this.order.sort((a, b) => compare(column.value(a), column.value(b), sorting.direction));
  }

  /** A search starts from all features: it lifts the filters, which come back when it is cleared. */
  search(text) {
    const box = byId("search");
    if (box.value !== text) box.value = text;
    box.rows = Math.min(text.split("\n").length, 3);
    this.found = text.trim() ? lookUp(this.view, this.table, text) : null;
    if (this.found && !this.lifted) {
      this.lifted = [this.subset, byId("direction").value, byId("least").value];
      this.setFilters("all features", "", "");
    } else if (!this.found && this.lifted) {
      this.setFilters(...this.lifted);
      this.lifted = null;
    }
    byId("suggestions").replaceChildren(...(this.found?.suggest ?? []).map((group) =>
      element("button", titleOf(group), { type: "button", onclick: () => this.search(titleOf(group)) })));
    this.filter();
    this.searched();
  }

  setFilters(subset, direction, least) {
    this.subset = subset;
    [byId("subset").value, byId("direction").value, byId("least").value] = [this.wantedSubset(), direction, least];
  }

  filter() {
    const { view, found } = this;
    const [inSubset, sign, least] = [this.subsets[byId("subset").value], Number(byId("direction").value), Number(byId("least").value)];
    this.rows = this.order.filter((row) => (!found || found.ranks.has(row)) && inSubset(row) &&
      (!sign || !view.signs || view.signs[row] === sign) && (least <= 0 || Math.abs(view.effects[row]) >= least));
    if (found) this.rows.sort((a, b) => found.ranks.get(a) - found.ranks.get(b));
    byId("remarks").textContent = [
      found?.missing?.length && `Not among this page's features (${count(found.missing.length)}): ${found.missing.join(", ")}.`,
      found?.size > found?.ranks.size && `This page holds ${count(found.ranks.size)} of its ${count(found.size)} members.`,
      least > 0 && "The error rate is that of the whole list. To hold it for changes above a size, test with min_effect (--min-effect).",
    ].filter(Boolean).join(" ");
    this.write(0);
  }

  write(first) {
    const rows = this.rows.slice(first, first + PAGE);
    this.first = first;
    this.body.replaceChildren(...rows.map((row) => {
      const line = element("tr", "", { tabIndex: 0, className: row === this.chosen ? "chosen" : "" });
      line.dataset.row = row;
      for (const column of this.columns) {
        const text = column.numeric ? digits(column.value(row)) : withFewerDigits(column, row);
        line.append(element("td", text, column.numeric ? { className: "number" } : text.length > 20 ? { title: text } : {}));
      }
      return line;
    }));
    this.box.scrollTop = 0;
    const part = this.rows.length > PAGE ? `; showing ${count(first + 1)} to ${count(first + rows.length)}` : "";
    byId("shown").textContent = `${count(this.rows.length)} of ${count(this.order.length)} features${part}.`;
    byId("earlier").disabled = first === 0;
    byId("later").disabled = first + PAGE >= this.rows.length;
    byId("earlier").hidden = byId("later").hidden = !part;
  }

  /** Mark a feature's line. With `reveal`, lift any search or filter that hides it. */
  mark(row, reveal) {
    this.chosen = row;
    if (reveal && !this.rows.includes(row)) {
      this.lifted = ["all features", "", ""];
      this.search("");
    }
    const place = this.rows.indexOf(row);
    if (reveal && (place < this.first || place >= this.first + PAGE)) this.write(place - (place % PAGE));
    for (const line of this.body.rows) line.classList.toggle("chosen", Number(line.dataset.row) === row);
    const line = this.body.querySelector(".chosen");
    if (line && reveal) this.box.scrollTop = line.offsetTop - this.box.clientHeight / 2;
  }

  /** Return the headings and all the rows that pass the filters, with every digit. */
  contents() {
    return [this.columns.map(({ heading }) => heading), ...this.rows.map((row) => this.columns.map(({ value }) => value(row)))];
  }

  copy(rows, what) {
    byId("shown").textContent = copyRows(rows) ? `Copied ${what}.` : "The browser did not allow copying. Save the table instead.";
  }
}

function columnsOf(view, table) {
  const ofTexts = ({ heading, texts }) => ({ heading, name: `input ${heading}`, value: (row) => texts[row] });
  return [
    ...[{ heading: table.heading, texts: table.ids }, ...table.annotations.slice(0, +table.labelled)].map(ofTexts),
    { heading: "found", name: "rejected", meaning: "Whether it is a discovery", value: (row) => (isFound(view, row) ? "yes" : "no") },
    // A sort by the list's effect or p-value outlasts a switch, whether the other list is adjusted or not.
    ...view.columns.map((column) => ({ ...column, name: column.brief ? `main ${column.name.replace("adjusted_", "")}` : column.name, numeric: !column.levels, value: (row) => cellValue(column, row) })),
    ...table.annotations.slice(+table.labelled).map((column) => ({ ...ofTexts(column), mayRound: true })),
  ];
}

/** Return a test of a row for each choice of the menu. Those that depend on the result are there only if it has any. */
function subsetsOf(view) {
  const column = (wanted) => view.columns.find(({ name }) => name === wanted);
  const [beyond, onlyIn, presence] = ["q_deconfounded", "only_in", "presence_q_value"].map(column);
  const further = Object.entries({
    "found, not by BH": (row) => view.kinds[row] === 2,
    "found by BH alone": (row) => view.kinds[row] === 3,
    "changed beyond a batch": (row) => beyond?.values[row] <= view.alpha,
    "seen in one group only": (row) => onlyIn && cellValue(onlyIn, row),
    "presence differs": (row) => presence?.values[row] <= view.alpha,
    "not tested": (row) => view.kinds[row] < 0,
  }).filter(([, holds]) => view.order.some(holds));
  return { discoveries: (row) => isFound(view, row), "all features": () => true, ...Object.fromEntries(further) };
}

function isFound(view, row) {
  return view.kinds[row] === 1 || view.kinds[row] === 2;
}

/** An annotation such as DESeq2's baseMean is text, with every digit of its file. */
function withFewerDigits(column, row) {
  const text = column.value(row);
  return column.mayRound && /^-?\d+\.\d{7,}(e[-+]?\d+)?$/i.test(text) ? String(Number(Number(text).toPrecision(6))) : text;
}

function cellValue(column, row) {
  return column.levels ? column.levels[column.values[row]] : column.values[row];
}

function cellText(column, row) {
  return column.levels ? cellValue(column, row) : digits(column.values[row]);
}

function nameOf(table, row) {
  return (table.labelled && table.annotations[0].texts[row]) || table.ids[row];
}

/** Return names that tell some features apart: the sites of one protein share its symbol. */
function distinctNames(table, rows) {
  return rows.map((row) => nameOf(table, row)).map((name, at, all) => {
    const id = table.ids[rows[at]];
    return all.indexOf(name) === all.lastIndexOf(name) ? name : id.includes(name) ? id : `${name} ${id}`;
  });
}
