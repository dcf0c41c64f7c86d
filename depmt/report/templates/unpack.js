// Unpacks the page's data: see packing.py.
const ARRAYS = { f8: Float64Array, f4: Float32Array, u4: Uint32Array, u2: Uint16Array, u1: Uint8Array, i1: Int8Array };

function decoded(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

function inflated(id) {
  const bytes = decoded(byId(id).content.textContent);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip")));
}

function arrayIn(block, { packed, start, length }) {
  const width = ARRAYS[packed].BYTES_PER_ELEMENT;
  const bytes = new Uint8Array(width * length);
  for (let plane = 0; plane < width; plane++) {
    for (let at = 0; at < length; at++) bytes[at * width + plane] = block[start + plane * length + at];
  }
  return new ARRAYS[packed](bytes.buffer);
}

/** Return the data with its arrays in place. */
async function unpackedData() {
  const block = new Uint8Array(await inflated("numbers").arrayBuffer());
  const unpacked = (value) => {
    if (value?.packed) return arrayIn(block, value);
    if (value && typeof value === "object" && typeof value[0] !== "string") {
      for (const key of Object.keys(value)) value[key] = unpacked(value[key]);
    }
    return value;
  };
  return unpacked(JSON.parse(byId("data").textContent));
}

async function loadPlotly() {
  document.head.append(element("script", await inflated("plotly").text()));
}

/** Return one row of a matrix that was packed as steps, or null if it was left out. */
function rowOf(matrix, row) {
  if (!matrix || row >= matrix.low.length) return null;
  const codes = matrix.codes.subarray(row * matrix.width, (row + 1) * matrix.width);
  return Array.from(codes, (code) => (code ? matrix.low[row] + (code - 1) * matrix.step[row] : NaN));
}
