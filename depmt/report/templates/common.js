// Small things that all the scripts use.
const byId = (id) => document.getElementById(id);
const range = (length) => Array.from({ length }, (_, at) => at);
const pause = () => new Promise((resume) => setTimeout(resume));
const count = (number) => number.toLocaleString("en");
const collator = new Intl.Collator(undefined, { numeric: true });

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

/** Fill a menu with [value, text] pairs. Its choice stays if it is still there. */
function fillMenu(menu, choices, chosen = menu.value) {
  menu.replaceChildren(...choices.map(([value, text]) => new Option(text, value, false, value === chosen)));
  menu.closest("label").hidden = choices.length < 2;
}

/** A heading's first click sorts upwards, its second downwards, and its third clears the sort. */
function turned(sorting, column) {
  if (sorting?.column !== column) return { column, direction: 1 };
  return sorting.direction > 0 ? { column, direction: -1 } : null;
}

function markSorted(heading, sorting, column) {
  if (sorting?.column !== column) heading.removeAttribute("aria-sort");
  else heading.setAttribute("aria-sort", sorting.direction > 0 ? "ascending" : "descending");
}

/** Order numbers or texts, with those that are missing last in either direction. */
function compare(a, b, direction) {
  const [noA, noB] = [a === "" || Number.isNaN(a), b === "" || Number.isNaN(b)];
  if (noA || noB) return noA - noB;
  return direction * (typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b));
}

function digits(value) {
  if (Number.isNaN(value)) return "";
  const size = Math.abs(value);
  if (size >= 1000 && size < 1e10) return count(Math.round(value));
  return size && (size < 0.001 || size >= 1e10) ? value.toExponential(2) : String(Number(value.toPrecision(3)));
}

function mean(values) {
  const known = values.filter(Number.isFinite);
  return known.reduce((sum, value) => sum + value, 0) / known.length;
}

/** Make a text safe in HTML and XML, and in Plotly, which reads tags, entities and formulas. */
function escaped(text) {
  return text.replace(/[&<>$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}
