// Elements and numbers. A user's text only ever becomes a text node.
const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, i) => i);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const thousands = (count) => count.toLocaleString("en-US");
const percent = (share) => `${+(100 * share).toFixed(1)}%`;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function swatch(background, className = "swatch") {
  const made = element("span", { className });
  made.style.background = background;
  return made;
}

function fillTable(table, header, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  table.replaceChildren(...(rows.length ? [line("th", header)] : []), ...rows.map((row) => line("td", row)));
}

function numberText(value, digits = 4) {
  if (!Number.isFinite(value)) return "";
  const rounded = +value.toPrecision(digits);
  const size = Math.abs(rounded);
  const isPlain = size === 0 || (size >= 1e-3 && size < 10 ** Math.max(6, digits));
  return isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

// Far from the origin it takes more digits to tell numbers apart.
function digitsFor([low, high], least) {
  const more = Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low));
  return clamp(least + (Number.isFinite(more) ? Math.floor(more) : 0), least, 15);
}

const ruler = element("canvas").getContext("2d");

function textWidth(text, font = "12px") {
  ruler.font = `${font} system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

function shortened(text, width, font) {
  let kept = text;
  for (let length = Math.min(text.length, 200); length > 1 && textWidth(kept, font) > width; length--) {
    const tail = Math.floor((length - 1) / 2); // names often differ only at their ends
    kept = `${text.slice(0, length - 1 - tail)}…${text.slice(text.length - tail)}`;
  }
  return kept;
}
