// The table of features. It searches and sorts them all, and writes out a page at a time.
const PAGE = 100;

class FeatureTable {
  constructor(choose) {
    this.body = byId("results").tBodies[0];
    this.box = byId("results").parentNode;
    byId("search").addEventListener("input", () => this.filter());
    byId("search").addEventListener("keydown", (event) => {
      if (event.key === "Enter" && this.rows.length) choose(this.rows[0]);
    });
    byId("subset").addEventListener("change", () => this.filter());
    byId("earlier").addEventListener("click", () => this.write(this.first - PAGE));
    byId("later").addEventListener("click", () => this.write(this.first + PAGE));
    for (const kind of ["click", "keydown"]) {
      this.body.addEventListener(kind, (event) => {
        const line = event.target.closest("tr");
        if (line && (kind === "click" || event.key === "Enter")) choose(Number(line.dataset.row));
      });
    }
  }

  show(view, table) {
    Object.assign(this, { view, table, order: [...view.order] });
    const texts = ({ heading, texts }) => ({ heading, key: (row) => texts[row], text: (row) => texts[row] });
    const [labels, others] = [table.annotations.slice(0, +table.labelled), table.annotations.slice(+table.labelled)];
    const found = { heading: "found", meaning: "Whether it is a discovery", key: (row) => found.text(row) };
    found.text = (row) => (isFound(view, row) ? "yes" : "no");
    this.columns = [
      ...[{ heading: table.heading, texts: table.ids }, ...labels].map(texts),
      found,
      ...view.columns.map((column) => ({
        ...column,
        numeric: !column.levels,
        key: (row) => (column.levels ? cellText(column, row) : column.values[row]),
        text: (row) => cellText(column, row),
      })),
      ...others.map((column) => ({ ...texts(column), text: (row) => withFewerDigits(column.texts[row]) })),
    ];
    byId("results").tHead.rows[0].replaceChildren(...this.columns.map((column) => this.heading(column)));
    byId("key").replaceChildren(...view.columns.flatMap((one) => [element("dt", one.heading), element("dd", one.meaning)]));

    this.subsets = [
      ["discoveries", (row) => isFound(view, row)],
      ["all features", () => true],
      ...view.kindNames.slice(2).map((name, at) => [name, (row) => view.kinds[row] === at + 2]),
      ...view.columns.filter(({ name }) => name === "q_deconfounded")
        .map(({ values }) => ["changed beyond the factors", (row) => values[row] <= Math.log10(view.alpha)]),
      ...(view.kinds.includes(-1) ? [["not tested", (row) => view.kinds[row] < 0]] : []),
    ];
    fillMenu(byId("subset"), this.subsets.map(([name]) => name));
    byId("subset").value = isFound(view, view.order[0]) ? 0 : 1;
    this.filter();
  }

  heading(column) {
    const heading = element("th", "", { scope: "col", title: column.meaning ?? "", className: column.numeric ? "number" : "" });
    heading.append(element("button", column.heading, { type: "button" }));
    heading.addEventListener("click", () => {
      const direction = turn(heading);
      this.order = [...this.view.order].sort((a, b) => compare(column.key(a), column.key(b), direction));
      this.filter();
    });
    return heading;
  }

  /** A search covers all features, whatever the menu says. Whole names come first. */
  filter() {
    const wanted = byId("search").value.trim().toLowerCase();
    const { table } = this;
    byId("subset").disabled = Boolean(wanted);
    if (wanted) {
      table.words ??= table.ids.map((id, row) =>
        ["", id, ...table.annotations.map(({ texts }) => texts[row]), ""].join("\n").toLowerCase());
      const isWhole = (row) => table.words[row].includes(`\n${wanted}\n`);
      this.rows = this.order.filter((row) => table.words[row].includes(wanted));
      if (!byId("results").querySelector("[aria-sort]")) this.rows.sort((a, b) => isWhole(b) - isWhole(a));
    } else {
      this.rows = this.order.filter(this.subsets[byId("subset").value][1]);
    }
    this.write(0);
  }

  write(first) {
    const rows = this.rows.slice(first, first + PAGE);
    this.first = first;
    this.body.replaceChildren(...rows.map((row) => {
      const line = element("tr", "", { tabIndex: 0, className: row === this.chosen ? "chosen" : "" });
      line.dataset.row = row;
      for (const column of this.columns) {
        const text = column.text(row);
        line.append(element("td", text, column.numeric ? { className: "number" } : text.length > 20 ? { title: text } : {}));
      }
      return line;
    }));
    this.box.scrollTop = 0;
    const [count, total] = [this.rows.length, this.order.length].map((n) => n.toLocaleString("en"));
    const part = this.rows.length > PAGE ? `; showing ${first + 1} to ${first + rows.length}` : "";
    byId("shown").textContent = `${count} of ${total} features${part}.`;
    byId("earlier").disabled = first === 0;
    byId("later").disabled = first + PAGE >= this.rows.length;
    byId("earlier").hidden = byId("later").hidden = !part;
  }

  /** Mark a feature's line. With `reveal`, lift any search or filter that hides it. */
  mark(row, reveal) {
    this.chosen = row;
    if (reveal && !this.rows.includes(row)) {
      byId("search").value = "";
      byId("subset").value = 1;
      this.filter();
    }
    const place = this.rows.indexOf(row);
    if (place >= 0 && (place < this.first || place >= this.first + PAGE)) this.write(place - (place % PAGE));
    for (const line of this.body.rows) line.classList.toggle("chosen", Number(line.dataset.row) === row);
    const line = this.body.querySelector(".chosen");
    if (line && reveal) this.box.scrollTop = line.offsetTop - this.box.clientHeight / 2;
  }
}

function isFound(view, row) {
  return view.kinds[row] === 1 || view.kinds[row] === 2;
}

/** An annotation such as DESeq2's baseMean is text, with every digit of its file. */
function withFewerDigits(text) {
  return /^-?\d+\.\d{7,}(e[-+]?\d+)?$/i.test(text) ? String(Number(Number(text).toPrecision(6))) : text;
}

function cellText(column, row) {
  const value = column.values[row];
  return column.levels ? column.levels[value] : digits(column.logged ? 10 ** value : value);
}

function nameOf(table, row) {
  return (table.labelled && table.annotations[0].texts[row]) || table.ids[row];
}
