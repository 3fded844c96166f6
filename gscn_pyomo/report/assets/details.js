// The details of a site, a customer or a lane, under the current filters.

const MOST_DETAIL_ROWS = 30;

const detailExtras = []; // functions of a site, each of which gives further elements

const titled = (title, unit) => unit ? `${title} (${unit})` : title;
const linkTo = site => element("button", {type: "button", className: "link", onclick: () => pick({site: site.id})}, site.name);
const perUnit = (rows, name) => sum(rows, name) == null || !sum(rows, "quantity") ? null : sum(rows, name) / sum(rows, "quantity");

// A column is a title and a function of a row. One that is blank throughout is left out.
function smallTable(heading, rows, columns) {
  const cells = rows.slice(0, MOST_DETAIL_ROWS).map(row => columns.map(([, cellOf]) => cellOf(row)));
  const kept = [...columns.keys()].filter(at => cells.some(row => row[at] || row[at] === 0));
  if (!kept.length) return [];
  const numeric = kept.map(at => cells.some(row => typeof row[at] === "number"));
  const body = cells.map(row => kept.map((at, n) => numeric[n] ? amount(row[at]) : row[at] || ""));
  const table = plainTable(kept.map(at => columns[at][0]), body, numeric);
  const rest = rows.length > cells.length ? [element("p", {className: "quiet"}, `And ${whole(rows.length - cells.length)} smaller ones.`)] : [];
  return [element("h3", {}, heading), element("div", {className: "frame"}, table), ...rest];
}

const ofAxis = (plan, axis) => [axis[0].toUpperCase() + axis.slice(1), ([row]) => plan.names[axis].length > 1 ? row[axis] : ""];

// Grouped by `keyOf`, heaviest first, beside what the other design carries there.
function flowTable(heading, isMeant, keyOf, first) {
  const {plan, other} = current;
  const [own, others] = [plan, other].map(each => grouped(each?.flows.filter(flow => isMeant(flow) && fits(flow)) ?? [], keyOf));
  const now = ([flow]) => own.get(keyOf(flow)) ?? [], rows = [...new Map([...others, ...own]).values()];
  return smallTable(heading, rows.sort((a, b) => sum(now(b), "weight") - sum(now(a), "weight")), [
    ...first,
    ["Quantity", row => sum(now(row), "quantity") ?? 0],
    [`In “${current.otherName}”`, ([flow]) => other && (sum(others.get(keyOf(flow)) ?? [], "quantity") ?? 0)],
    [titled("Cost", plan.units.money), row => sum(now(row), "cost")],
    [titled("Pollution", plan.units.pollution), row => sum(now(row), "pollution") || null],
  ]);
}

function orderTable(plan, id) {
  const orders = plan.orders.filter(order => order.site.id === id && fits(order));
  const rows = [...grouped(orders, order => JSON.stringify([order.product, order.period])).values()];
  const axes = ["product", "period"].map(axis => ofAxis(plan, axis));
  const inAll = axes.map(([title, cellOf]) => [title, row => row === orders ? cellOf(row) && "All" : cellOf(row)]);
  return smallTable("Delivered", rows.length > 1 ? [...rows, orders] : rows, [
    ...inAll,
    ["Quantity", row => sum(row, "quantity")],
    ["Unmet", row => sum(row, "unmet") || null],
    [titled("Cost to serve, each", plan.units.money), row => perUnit(row, "cost")],
    [titled("Pollution, each", plan.units.pollution), row => perUnit(row, "pollution") || null],
  ]);
}

function siteDetails(id) {
  const {plan, other} = current, site = plan.sites.get(id) ?? other?.sites.get(id);
  if (!site) return null;
  const states = (plan.states.get(id) ?? []).filter(state => fits(state)), why = plan.why?.[id] ?? plan.why?.[site.name];
  const isClosed = standing(plan, id).isDecision && !plan.states.get(id).some(state => state.open);
  const hint = isClosed && !detailExtras.length ? "It is not in this design. A solve with --why says what the opposite would cost and change." : "";
  const towards = end => [flow => JSON.stringify([flow[end].id, flow.mode, flow.product]), [
    [end === "to" ? "To" : "From", ([flow]) => linkTo(flow[end])], ofAxis(plan, "mode"), ofAxis(plan, "product"),
  ]];
  const namesakes = [...plan.sites.values()].filter(each => each.id !== id && isPlaced(each) && each.x === site.x && each.y === site.y);
  const alsoHere = namesakes.slice(0, 6).flatMap(each => [" ", linkTo(each), ` (${each.kind.word})`]);
  return [`${site.name} (${site.kind.word})`, [
    ...(alsoHere.length ? [element("p", {className: "quiet"}, "Also here:", ...alsoHere)] : []),
    ...detailExtras.flatMap(extra => extra(site)),
    ...((why ?? hint) ? [element("p", {}, why ?? hint)] : []),
    ...orderTable(plan, id),
    ...smallTable("As a site", states.map(state => [state]), [
      ofAxis(plan, "period"),
      ["State", ([state]) => state.is_decision && (state.change || (state.open ? "open" : "closed"))],
      ["Option", ([state]) => state.option],
      [titled("Sends", plan.units.weight), ([state]) => state.throughput],
      ["Capacity", ([state]) => state.capacity],
      [titled("Costs, with its freight", plan.units.money), ([state]) => state.cost],
    ]),
    ...flowTable("Receives", flow => flow.to.id === id, ...towards("from")),
    ...flowTable("Sends", flow => flow.from.id === id, ...towards("to")),
  ]];
}

function laneDetails(key) {
  const {plan, other} = current, isOnIt = flow => (flow.key ??= laneKey(flow)) === key;
  const flow = plan.flows.find(isOnIt) ?? other?.flows.find(isOnIt);
  if (!flow) return null;
  const axes = ["product", "period"].map(axis => ofAxis(plan, axis));
  return [`${flow.from.name} to ${flow.to.name}` + (plan.names.mode.length > 1 ? `, by ${flow.mode}` : ""), [
    element("p", {}, linkTo(flow.from), " → ", linkTo(flow.to)),
    ...flowTable("Carries", isOnIt, each => JSON.stringify([each.product, each.period]), axes),
  ]];
}

function showDetails() {
  const {site, lane} = shown.pick ?? {}, holder = byId("details");
  const [heading, parts] = (current.plan && (site != null ? siteDetails(site) : lane && laneDetails(lane))) || [];
  if (holder.hidden = !heading) return;
  const close = element("button", {type: "button", className: "screen-only", ariaLabel: "Close the details", onclick: () => pick(null)}, "×");
  const filters = AXES.filter(axis => shown[axis] !== ALL).map(axis => `${axis} ${shown[axis]}`).join(", ");
  const scope = `In “${current.name}”` + (filters ? `, for ${filters}.` : ".");
  const hasRows = parts.some(part => part.matches("h3"));
  holder.replaceChildren(
    element("div", {className: "row"}, element("h2", {}, heading), close),
    element("p", {className: "quiet"}, scope + (hasRows ? "" : " Nothing passes here.")),
    ...parts,
  );
}
