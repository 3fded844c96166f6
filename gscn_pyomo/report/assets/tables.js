// Tables that sort and filter, by Tabulator. A plain copy of each is what gets printed.

const PRINTED_ROWS = 40, MANY_ROWS = 10, MOST_DRAWN_AT_ONCE = 60, LONG_TEXT = 45;
const PRINTED_REMARK = 150; // pixels, as in page.css
const NAMES_A_SITE = ["site", "customer", "from", "to", "old_source", "new_source", "warehouse", "manufacturer"];

const tables = new Map(); // by holder: its Tabulator and its content

const numberIn = text => parseFloat(text.replaceAll(",", ""));
const isAmount = text => /^[+-]?[\d,.]+(e[+-]?\d+)?%?( to .*|, .*)?$/.test(text);

// Numbers go by their value, and before any words.
function inOrder(one, other) {
  if (isAmount(one) && isAmount(other)) return numberIn(one) - numberIn(other);
  return isAmount(other) - isAmount(one) || one.localeCompare(other, "en", {numeric: true});
}

function columnOf(content, at) {
  const {rows, names, titles} = content, isLong = rows.some(row => row[at].length > LONG_TEXT);
  const isNumber = content.numeric[at] || (rows.some(row => isAmount(row[at])) && names[at].startsWith("design "));
  const namesASite = NAMES_A_SITE.includes(names[at]) && !content.leads_to.length;
  return {
    field: `c${at}`,
    title: "",
    titleFormatter: () => element("span", {}, titles[at]),
    formatter: cell => element("span", {}, cell.getValue()),
    sorter: inOrder,
    sorterParams: {},
    headerWordWrap: true,
    hozAlign: isNumber ? "right" : "left",
    headerHozAlign: isNumber ? "right" : "left",
    headerFilter: rows.length > MANY_ROWS && !isNumber && "input",
    headerFilterPlaceholder: "Filter",
    cssClass: [isLong && "long", (namesASite || (!at && content.leads_to.length)) && "link"].filter(Boolean).join(" ") || undefined,
    cellClick: namesASite ? (_, cell) => pickByName(cell.getValue()) : undefined,
    ...(isLong ? {minWidth: Math.min(200, 0.6 * innerWidth), widthGrow: 4, variableHeight: true} : {minWidth: widthFor(content, at)}),
  };
}

// Wide enough for its cells, and for the longest word of its title.
function widthFor({rows, titles}, at) {
  const longest = texts => texts.reduce((most, text) => text.length > most.length ? text : most, "");
  const title = textWidth(longest(titles[at].split(" ")).slice(0, LONG_TEXT), "bold 13px") + 46;
  return Math.ceil(Math.max(title, textWidth(longest(rows.map(row => row[at])), "13px") * 1.1 + 18));
}

// A blank cell holds for all, as a site's fixed cost does for every product.
function filterOf(content) {
  const asked = AXES.filter(axis => shown[axis] !== ALL && content.names.includes(axis));
  const fields = asked.map(axis => [`c${content.names.indexOf(axis)}`, shown[axis]]);
  return row => fields.every(([field, name]) => [name, "", "all", "total"].includes(row[field]));
}

function buildTables(parent, contents) {
  parent.querySelectorAll(".table").forEach((holder, at) => {
    const content = contents[at], isShort = content.rows.length <= MOST_DRAWN_AT_ONCE;
    const table = new Tabulator(holder, {
      data: content.rows.map((row, id) => ({id, ...Object.fromEntries(row.map((cell, n) => [`c${n}`, cell]))})),
      columns: content.titles.map((_, n) => columnOf(content, n)),
      initialFilter: [{field: filterOf(content)}],
      layout: "fitColumns",
      placeholder: "No row fits the filters.",
      ...(isShort ? {renderVertical: "basic", maxHeight: 640} : {height: 420}),
    });
    table.on("rowClick", (_, row) => content.leads_to[row.getIndex()] != null && turnTo(content.leads_to[row.getIndex()]));
    tables.set(holder, {table, content, built: new Promise(done => table.on("tableBuilt", done))});
    holder.parentNode.classList.add("is-live");
  });
}

function removeTables(parent) {
  for (const holder of parent.querySelectorAll(".table")) {
    const {table, built} = tables.get(holder) ?? {};
    built?.then(() => table.destroy());
    tables.delete(holder);
  }
}

function filterTables() {
  for (const {table, content, built} of tables.values()) {
    if (AXES.some(axis => content.names.includes(axis))) built.then(() => table.setFilter(filterOf(content)));
  }
}

const plainRow = (cells, numeric, tag = "td") =>
  element("tr", {}, ...cells.map((cell, at) => element(tag, {className: numeric[at] ? "number" : ""}, cell)));

function plainTable(titles, rows, numeric) {
  const head = element("thead", {}, plainRow(titles, numeric, "th"));
  return element("table", {}, head, element("tbody", {}, ...rows.map(row => plainRow(row, numeric))));
}

// The columns of each part of a table that is too wide for the paper. All start with those that name the row.
function columnsToFit({titles, numeric}, rows) {
  const widthOf = at => {
    const words = [titles[at], ...rows.map(row => row[at])].flatMap(text => text.split(" "));
    const isLong = rows.some(row => row[at].length > LONG_TEXT);
    return Math.max(isLong ? PRINTED_REMARK : 0, ...words.map(word => Math.min(textWidth(word, "bold 10px"), PRINTED_REMARK))) + 8;
  };
  const naming = [0];
  let room = PRINTED_ROW - widthOf(0);
  for (let at = 1; at < titles.length && !numeric[at] && room - widthOf(at) > PRINTED_ROW / 2; at++) {
    naming.push(at);
    room -= widthOf(at);
  }
  const parts = [[...naming]];
  let left = room;
  for (let at = naming.length; at < titles.length; at++) {
    if (widthOf(at) > left) {
      parts.push([...naming]);
      left = room;
    }
    parts.at(-1).push(at);
    left -= widthOf(at);
  }
  return parts;
}

// In the reader's own order, and under the reader's filters.
function copyTablesToPaper() {
  for (const [holder, {table, content}] of tables) {
    const all = table.initialized ? table.getData("active").map(row => content.rows[row.id]) : content.rows;
    const rows = all.slice(0, PRINTED_ROWS), note = all.length > rows.length ? `Only the first ${rows.length} rows are printed.` : "";
    const parts = columnsToFit(content, rows).map(columns => {
      const of = cells => columns.map(at => cells[at]);
      return plainTable(of(content.titles), rows.map(of), of(content.numeric));
    });
    holder.nextElementSibling.replaceChildren(...parts, element("p", {className: "quiet"}, note));
  }
}
