// What the reader has chosen, and the parts of the page that follow from it.

const MOST_SUGGESTIONS = 3000, MOST_KEPT_OPEN = 6;

const shown = {design: 0, against: null, plan: "design", product: ALL, mode: ALL, period: ALL, pick: null};
const opened = new Map(); // by packed entry: its slots and its plan
let book, current = {}, networkMap, turns = 0;

// A slot's markup is from our own templates, which have escaped the users' text.
function fill(id, slot) {
  const holder = byId(id);
  if (holder.slot_ === slot) return;
  removeFigures(holder);
  removeTables(holder);
  Object.assign(holder, {innerHTML: slot?.html ?? "", slot_: slot});
  if (!slot) return;
  drawFigures(holder, slot.figures);
  buildTables(holder, slot.tables);
}

async function entryAt(number) {
  const {packed} = book.entries[number];
  const entry = opened.get(packed) ?? await unpacked(packed).then(each => ({...each, plan: each.plan && planOf(each.plan)}));
  opened.delete(packed);
  opened.set(packed, entry);
  if (opened.size > MOST_KEPT_OPEN) opened.delete(opened.keys().next().value);
  return entry;
}

const canCompare = (one, other) => one !== other && [one, other].every(at => book.entries[at]?.hasDesign);

// For a pair that the page has no words for: the other's figures, above this one's.
function figuresOf(other, name) {
  const section = element("section", {innerHTML: other.cards.html});
  for (const each of section.querySelectorAll("[id]")) each.removeAttribute("id");
  section.prepend(element("h2", {}, `Against "${name}", which has`));
  section.id = "changes";
  return {html: section.outerHTML, figures: [], tables: [], more: {html: "", figures: [], tables: []}};
}

function differences(pair, plan, other) {
  const rows = plan && other ? movedCustomers(plan, other) : [], [empty] = book.moved.tables;
  if (!rows.length) return pair.more;
  const moved = {...empty, rows: rows.map(row => [...row.slice(0, 3), amount(row[3])])};
  return {html: pair.more.html + book.moved.html, figures: pair.more.figures, tables: [moved]};
}

function choice(id, label, options, chosen, onchange) {
  const select = element("select", {id, onchange: () => onchange(select.value)});
  select.append(...options.map(([value, name]) => new Option(name, value, false, value === chosen)));
  return element("label", {}, label, select);
}

function filterFor(axis, names) {
  const options = [[ALL, `All ${axis}s`], ...names.map(name => [name, name])];
  const label = choice(`map-${axis}`, "", options, shown[axis], name => filter({[axis]: name})), select = label.lastChild;
  const stepper = (sign, ariaLabel, by) => element("button", {type: "button", ariaLabel, onclick() {
    select.selectedIndex = (select.selectedIndex + by + options.length) % options.length;
    select.onchange();
  }}, sign);
  select.ariaLabel = axis;
  return axis === "period" ? element("span", {}, stepper("‹", "Previous period", -1), label, stepper("›", "Next period", 1)) : label;
}

function finder(plan) {
  const names = [...new Set([...plan.sites.values()].map(site => site.name))].slice(0, MOST_SUGGESTIONS);
  const input = element("input", {type: "search", id: "find", placeholder: "Find a site", ariaLabel: "Find a site"});
  input.onchange = () => pickByName(input.value);
  input.setAttribute("list", "site-names");
  return element("span", {className: "screen-only"}, input, element("datalist", {id: "site-names"}, ...names.map(name => new Option(name))));
}

function showControls() {
  const {plan, other} = current, named = book.entries.map(({name}, at) => [at, name]), made = [];
  const others = named.filter(([at]) => canCompare(shown.design, at));
  if (named.length > 1) made.push(choice("design", "Show ", named, shown.design, at => turnTo(Number(at), false)));
  if (others.length) {
    made.push(choice("against", "against ", [["", "nothing"], ...others], shown.against, at => {
      book.usual = at === "" ? null : Number(at);
      show({against: book.usual});
    }));
  }
  for (const axis of plan ? AXES : []) {
    const names = [...new Set([...plan.names[axis], ...other?.names[axis] ?? []])];
    if (names.length < 2 || !names.includes(shown[axis])) shown[axis] = ALL;
    if (names.length > 1) made.push(filterFor(axis, names));
  }
  const focused = document.activeElement?.id;
  byId("toolbar").replaceChildren(...made, ...(plan ? [finder(plan)] : []));
  if (focused && byId("toolbar").contains(byId(focused))) byId(focused).focus({preventScroll: true});
  const views = other ? Object.entries({baseline: "Baseline", design: "Design", changes: "Changes"}) : [];
  byId("map-controls").replaceChildren(...views.map(([view, name]) => element("label", {}, element("input", {
    type: "radio", name: "plan", value: view, checked: view === shown.plan, onchange: () => filter({plan: view}),
  }), name)));
}

function filter(change) {
  Object.assign(shown, change);
  const hasMap = book.atlas && current.plan && [...current.plan.sites.values()].some(isPlaced);
  byId("atlas").hidden = !hasMap;
  document.body.classList.toggle("is-filtered", AXES.some(axis => shown[axis] !== ALL));
  showDetails();
  if (hasMap) (networkMap ??= new NetworkMap(book.atlas)).draw(current.plan, current.other);
  filterTables();
}

function pick(what) {
  shown.pick = what;
  showDetails();
  byId("details").scrollIntoView({block: "nearest"});
}

function pickByName(name) {
  const sites = [...current.plan?.sites.values() ?? []], isIt = text => text.toLowerCase() === name.trim().toLowerCase();
  const site = sites.find(each => each.id === name) ?? sites.find(each => isIt(each.name) || isIt(`${each.kind.word} ${each.name}`));
  if (site) pick({site: site.id});
}

async function show(change) {
  const turn = ++turns;
  document.body.ariaBusy = true;
  Object.assign(shown, change);
  const against = canCompare(shown.design, shown.against) ? entryAt(shown.against) : undefined;
  const [entry, other] = await Promise.all([entryAt(shown.design), against]);
  if (turn !== turns) return; // the reader has chosen again
  const nameOf = at => book.entries[at]?.name;
  const pair = other && (book.pairs[`${shown.design} ${shown.against}`] ?? figuresOf(other, nameOf(shown.against)));
  current = {plan: entry.plan, other: entry.plan && other?.plan, name: nameOf(shown.design), otherName: nameOf(shown.against)};
  if (!current.other) shown.plan = "design";
  showControls();
  for (const id of ["lead", "cards"]) fill(id, entry[id]);
  fill("comparison", pair);
  filter({});
  if (byId("workshop")) await new Promise(done => setTimeout(done, 30)); // a new design shows before its charts
  if (turn !== turns) return;
  fill("differences", pair && differences(pair, entry.plan, other.plan));
  fill("body", entry.body);
  document.body.ariaBusy = false;
}

async function turnTo(design, scrolls = true) {
  const against = [book.usual, book.usual === null ? null : book.against].find(at => at !== design) ?? null;
  await show({design, against});
  if (scrolls) byId("lead").scrollIntoView();
}

// `keeps` leaves the reader with the designs of the same names, if the new book has them.
async function openBook(data, keeps = false) {
  const [shared, atlas] = await Promise.all([data.shared, data.atlas].map(each => each && unpacked(each)));
  const numberOf = at => data.entries.findIndex(({name}) => name === book?.entries[at]?.name);
  const [design, against] = [shown.design, shown.against].map(numberOf);
  book = {...data, ...shared, atlas};
  fill("overview", book.overview);
  if (!book.entries.length) document.body.ariaBusy = false;
  else if (keeps && design >= 0 && against >= 0) await show({design, against});
  else await show({design: data.shown, against: data.against});
}
