// Gets tables out of the page. A table is rows of numbers and texts; a missing number is NaN.
function download(blob, words, ending) {
  const name = words.filter(Boolean).map((word) => word.slice(0, 60)).join(" ").replace(/[^\p{L}\p{N}+-]+/gu, "_").replace(/^_|_$/g, "");
  const link = element("a", "", { href: URL.createObjectURL(blob), download: `${name}.${ending}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** Return an .xlsx file. Its cells have types, so a spreadsheet makes no date of SEPT2 and no formula of =A1. */
function workbook(rows) {
  const unwritable = /[\0-\b\v-\x1f\ufffe\uffff]|_(?=x[\da-f]{4}_)/gi;
  const spelt = (text) => escaped(text).replace(unwritable, (mark) => `_x${mark.charCodeAt(0).toString(16).padStart(4, "0")}_`);
  const cell = (value) => {
    if (value === "" || Number.isNaN(value)) return "<c/>";
    return Number.isFinite(value) ? `<c><v>${value}</v></c>` : `<c t="inlineStr"><is><t xml:space="preserve">${spelt(String(value))}</t></is></c>`;
  };
  const schemas = "http://schemas.openxmlformats.org";
  const [main, links] = [`xmlns="${schemas}/spreadsheetml/2006/main"`, `${schemas}/officeDocument/2006/relationships`];
  const link = (type, target) =>
    `<Relationships xmlns="${schemas}/package/2006/relationships"><Relationship Id="rId1" Type="${links}/${type}" Target="${target}"/></Relationships>`;
  const part = (name, type) => `<Override PartName="/xl/${name}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`;
  return zipped({
    "[Content_Types].xml": `<Types xmlns="${schemas}/package/2006/content-types">
      <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
      ${part("workbook", "sheet.main")}${part("worksheets/sheet1", "worksheet")}</Types>`,
    "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": link("worksheet", "worksheets/sheet1.xml"),
    "xl/workbook.xml": `<workbook ${main} xmlns:r="${links}"><sheets><sheet name="result" sheetId="1" r:id="rId1"/></sheets></workbook>`,
    "xl/worksheets/sheet1.xml": `<worksheet ${main}><cols><col min="1" max="${rows[0].length}" width="18" customWidth="1"/></cols>
      <sheetData>${rows.map((row, at) => `<row r="${at + 1}">${row.map(cell).join("")}</row>`).join("")}</sheetData></worksheet>`,
  });
}

/** Return a zip archive. A gzip stream has what an entry needs: ten bytes of header, the data, its CRC and its size. */
async function zipped(files) {
  const [short, long] = [(...values) => new Uint16Array(values), (...values) => new Uint32Array(values)];
  const [entries, directory] = [[], []];
  for (const [name, text] of Object.entries(files)) {
    const gzip = await new Response(new Blob([text]).stream().pipeThrough(new CompressionStream("gzip"))).blob();
    const data = gzip.slice(10, -8);
    const header = new Blob([short(20, 0, 8, 0, 33), gzip.slice(-8, -4), long(data.size), gzip.slice(-4), short(name.length, 0)]);
    directory.push("PK\x01\x02", short(20), header, short(0, 0, 0), long(0, new Blob(entries).size), name);
    entries.push("PK\x03\x04", header, name, data);
  }
  const size = Object.keys(files).length;
  return new Blob([...entries, ...directory, "PK\x05\x06", short(0, 0, size, size), long(new Blob(directory).size, new Blob(entries).size), short(0)]);
}

/** Copy a table, and return whether that worked. Spreadsheets take the HTML, whose text cells are marked as such. */
function copyRows(rows) {
  const written = (value) => (Number.isNaN(value) ? "" : String(value));
  // In plain text only an apostrophe stops a formula. A sign or a number alone is none.
  const plain = (value) => written(value).replace(/[\t\r\n]+/g, " ").replace(/^(?=\s*(?:[=@"]|[-+](?![\d.]*(?:e[-+]?\d+)?$)))/i, "'");
  const cell = (value) => (typeof value === "number"
    ? `<td>${written(value)}</td>`
    : `<td style='mso-number-format:"\\@"' sdnum="1033;0;@">${escaped(value)}</td>`);
  const fill = (event) => {
    event.clipboardData.setData("text/plain", rows.map((row) => `${row.map(plain).join("\t")}\n`).join(""));
    event.clipboardData.setData("text/html", `<table>${rows.map((row) => `<tr>${row.map(cell).join("")}</tr>`).join("")}</table>`);
    event.preventDefault();
  };
  // Unlike navigator.clipboard, this works in a page that is served without HTTPS too.
  document.addEventListener("copy", fill);
  const done = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  return done;
}
