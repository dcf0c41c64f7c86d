// Finds the features that a text means: a name or a part of one, a pasted list, or a set.
const MOST_SUGGESTED = 6;
const folded = (text) => text.trim().toLowerCase();
const titleOf = (group) => `${group.kind}: ${group.name}`;

/** Map each whole name to its rows. A cell such as "TP53;TP63" has three names. */
function indexOf(columns, parts) {
  const index = new Map();
  for (const texts of columns) {
    for (const [row, text] of texts.entries()) {
      for (const name of new Set([text, ...text.split(parts)].map(folded))) {
        if (name) index.get(name)?.push(row) ?? index.set(name, [row]);
      }
    }
  }
  return index;
}

/** Return the rows that a whole name stands for. An id or a label wins over another column, and that over a piece of an id. */
function rowsNamed(table, name) {
  const columns = table.annotations.map(({ texts }) => texts);
  table.indexes ??= [
    () => indexOf([table.ids, ...columns.slice(0, +table.labelled)], /;|\/\/\//),
    () => indexOf(columns.slice(+table.labelled), /;|\/\/\//),
    () => indexOf([table.ids], /[-_.:| ]/),
  ];
  for (const [at, index] of table.indexes.entries()) {
    const rows = (table.indexes[at] = index instanceof Map ? index : index()).get(folded(name));
    if (rows) return rows;
  }
  return null;
}

/** Cut a list at its lines; then at its commas, and then at its spaces, wherever a piece is no name. */
function namesIn(table, text, cuts = [/[\n\t]/, /[,;]/, /\s/]) {
  const name = text.trim().replace(/^["']|["']$/g, "");
  if (!name) return [];
  return !cuts.length || rowsNamed(table, name) ? [name] : name.split(cuts[0]).flatMap((part) => namesIn(table, part, cuts.slice(1)));
}

/**
 * Return the `ranks` of the rows that match, lowest for the closest; and the sets to `suggest`.
 * A set or a list has a `title`, and a list may have names that are `missing`.
 */
function lookUp(view, table, text) {
  const wanted = folded(text);
  const level = (rows) => new Map(Array.from(rows, (row) => [row, 0]));
  const groups = table.groups.filter((one) => (one.view ?? view.name) === view.name);
  const whole = rowsNamed(table, text) ?? [];
  const group = groups.find((one) => titleOf(one).trim() === text.trim()) ??
    groups.find((one) => folded(titleOf(one)) === wanted || (!whole.length && folded(one.name) === wanted));
  if (group) return { ranks: level(group.rows), title: titleOf(group), size: group.size };

  table.words ??= table.ids.map((id, row) => [id, ...table.annotations.map(({ texts }) => texts[row])].join("\0").toLowerCase());
  const ranks = new Map();
  for (const [row, words] of table.words.entries()) if (words.includes(wanted)) ranks.set(row, 2);
  for (const row of whole) ranks.set(row, [table.ids[row], nameOf(table, row)].includes(text.trim()) ? 0 : 1);
  const spaced = (name) => folded(name).replaceAll("_", " ");
  const suggest = groups.filter((one) => spaced(one.name).includes(spaced(text))).slice(0, MOST_SUGGESTED);

  const names = [...new Set(namesIn(table, text))];
  const missing = names.filter((name) => !rowsNamed(table, name));
  const isPhrase = (ranks.size || suggest.length) && (missing.length || names.length < 2);
  if (isPhrase || (names.length < 2 && missing.length)) return { ranks, suggest };
  return { ranks: level(names.flatMap((name) => rowsNamed(table, name) ?? [])), title: "your list", missing };
}
