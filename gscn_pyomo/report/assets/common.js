// What all the scripts share. Users' text goes into the page only as text, or escaped for Plotly.

const ALL = ""; // of a filter
const AXES = ["product", "mode", "period"];
const INK = "#1a202c";

const byId = id => document.getElementById(id);
const escaped = text => text.replace(/[&<>]/g, sign => `&#${sign.charCodeAt(0)};`);
const readable = new Intl.NumberFormat("en", {maximumSignificantDigits: 3}).format;
const whole = new Intl.NumberFormat("en", {maximumFractionDigits: 0}).format;
const precise = new Intl.NumberFormat("en", {maximumSignificantDigits: 4}).format;
const amount = value => value == null ? "" : (Math.abs(value) >= 1000 ? whole : precise)(value);
const sum = (rows, name) => rows.some(row => row[name] != null) ? rows.reduce((all, row) => all + row[name], 0) : null;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function grouped(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

async function unpacked(base64) {
  const bytes = Uint8Array.from(atob(base64), letter => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}
