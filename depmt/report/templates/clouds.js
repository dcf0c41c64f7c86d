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
    const plot = byId(this.id);
    const [width, height] = [plot.clientWidth - 60, plot.clientHeight - 80];
    const chosen = [this.chosen].filter((row) => row >= 0 && this.isInside(row));
    const strongest = this.view.order.slice(0, 200).filter((row) => isFound(this.view, row) && this.isInside(row));
    const boxes = [];
    const annotations = [];
    for (const row of new Set([...chosen, ...strongest])) {
      const [across, up] = this.place(row);
      const name = nameOf(this.table, row);
      const length = 7 * Math.min(name.length, 18) + 8;
      const side = across * width + length > width || (across < 0.5 && across * width > length) ? -1 : 1;
      const box = { middle: across * width + (side * length) / 2, length, up: up * height };
      const covers = (other) => Math.abs(other.up - box.up) < 14 && 2 * Math.abs(other.middle - box.middle) < other.length + length;
      if (boxes.length >= NAMED || boxes.some(covers)) continue;
      boxes.push(box);
      const place = { x: this.x[row], y: this.y[row], xanchor: side > 0 ? "left" : "right", xshift: 8 * side };
      annotations.push({ ...place, text: literal(name, 18), showarrow: false, font: { size: 11 }, bgcolor: "rgba(255,255,255,0.75)", borderpad: 0 });
    }
    const ring = { type: "circle", xsizemode: "pixel", ysizemode: "pixel", x0: -7, x1: 7, y0: -7, y1: 7, line: { width: 1.5 } };
    return { annotations, shapes: chosen.map((row) => ({ ...ring, xanchor: this.x[row], yanchor: this.y[row] })) };
  }

  mark(row) {
    this.chosen = row;
    return Plotly.relayout(this.id, this.marks());
  }
}
