// The volcano and the MA plot.
const SYMBOLS = ["circle", "circle", "triangle-up", "square"];
// Of more points than this, those that cover each other are drawn once, until a zoom parts them.
const MOST_POINTS = 600;
const NAMED = 8;

class Cloud {
  constructor(id, colours, choose) {
    Object.assign(this, { id, colours, choose });
  }

  async show(view, table, x, y, titles) {
    const isNew = !this.view;
    Object.assign(this, { view, table, x, y, titles, hidden: new Set() });
    const drawn = view.order.filter((row) => view.kinds[row] >= 0);
    this.whole = [x, y].map((values) => extent(Array.from(drawn, (row) => values[row])));
    await this.draw(this.whole);
    if (!isNew) return;
    const plot = byId(this.id);
    plot.on("plotly_click", (event) => this.choose(event.points[0].customdata));
    plot.on("plotly_legendclick", ({ curveNumber }) => {
      if (!this.hidden.delete(curveNumber)) this.hidden.add(curveNumber);
    });
    plot.on("plotly_relayout", (change) => {
      const keys = Object.keys(change).join();
      const limits = [plot.layout.xaxis.range, plot.layout.yaxis.range].map((ends) => [...ends]);
      // The button and a double click set whole ranges; a drag sets their ends.
      if (/range\[/.test(keys)) this.draw(limits);
      else if (/range/.test(keys)) this.draw(this.whole);
    });
  }

  /** Return where a feature lies, as shares of the plot's width and height. */
  place(row) {
    return [this.x, this.y].map((values, at) => {
      const [low, high] = this.limits[at];
      return (values[row] - low) / (high - low);
    });
  }

  isInside(row) {
    const [[left, right], [low, high]] = this.limits;
    return this.x[row] >= left && this.x[row] <= right && this.y[row] >= low && this.y[row] <= high;
  }

  visible(kind) {
    const rows = Array.from(this.view.order.filter((row) => this.view.kinds[row] === kind && this.isInside(row)));
    const taken = new Set();
    return rows.length <= MOST_POINTS ? rows : rows.filter((row) => {
      const [across, up] = this.place(row);
      const cell = 1000 * Math.round(90 * across) + Math.round(55 * up);
      return !taken.has(cell) && taken.add(cell);
    });
  }

  draw(limits) {
    this.limits = limits;
    const { view, x, y } = this;
    const traces = view.kindNames.map((name, kind) => {
      const rows = this.visible(kind);
      const marker = { color: this.colours[kind], symbol: SYMBOLS[kind], size: kind && rows.length < 500 ? 7 : 6 };
      const more = { name: literal(name), customdata: rows, visible: this.hidden.has(kind) ? "legendonly" : true };
      return points(rows.map((row) => x[row]), rows.map((row) => y[row]), rows.map((row) => this.hover(row)), marker, more);
    });
    return draw(this.id, traces, {
      xaxis: axis(this.titles[0], { range: [...limits[0]] }),
      yaxis: axis(this.titles[1], { range: [...limits[1]] }),
      showlegend: true,
      ...this.marks(),
    });
  }

  hover(row) {
    const names = new Set([nameOf(this.table, row), this.table.ids[row]]);
    const figures = this.view.columns
      .filter(({ name }) => ["effect", "adjusted_effect", "p_value", "q_value"].includes(name))
      .map((column) => `${column.heading}: ${cellText(column, row)}`);
    return [...names, ...figures].map((line) => literal(line)).join("<br>");
  }

  /** A ring for the chosen feature, and names for the strongest discoveries where there is room. */
  marks() {
    const { view, x, y } = this;
    const chosen = [this.chosen].filter((row) => row >= 0 && this.isInside(row));
    const strongest = view.order.slice(0, 200).filter((row) => isFound(view, row) && this.isInside(row));
    // The points furthest out have the most room.
    strongest.sort((a, b) => Math.abs(y[b]) - Math.abs(y[a]));
    const items = [...new Set([...chosen, ...strongest])].map((row) => ({ x: x[row], y: y[row], name: nameOf(this.table, row) }));
    const annotations = namesBeside(this.id, this.limits, items, NAMED);
    const ring = { type: "circle", xsizemode: "pixel", ysizemode: "pixel", x0: -7, x1: 7, y0: -7, y1: 7, line: { width: 1.5 } };
    return { annotations, shapes: chosen.map((row) => ({ ...ring, xanchor: x[row], yanchor: y[row] })) };
  }

  mark(row) {
    this.chosen = row;
    return Plotly.relayout(this.id, this.marks());
  }
}
