// A design's sites, flows and orders, from the columns that plans.py packs.

function rowsOf(columns, meanings) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, at) => {
    const row = {};
    for (const name of names) row[name] = meanings[name] ? meanings[name][columns[name][at]] : columns[name][at];
    return row;
  });
}

function planOf(packed) {
  const sites = rowsOf(packed.sites, {kind: packed.kinds});
  const meanings = {...packed.names, site: sites, from: sites, to: sites};
  const [flows, orders, states] = [packed.flows, packed.orders, packed.states].map(each => rowsOf(each, meanings));
  return {
    ...packed, flows, orders,
    sites: new Map(sites.map(site => [site.id, site])),
    states: grouped(states, state => state.site.id),
    unitOf: product => packed.own_units?.includes(product) ? `of ${product}` : packed.units.weight,
  };
}

const isCustomer = site => site.kind.symbol === "circle";
const laneKey = flow => JSON.stringify([flow.from.id, flow.to.id, flow.mode]);
const fits = (row, axes = AXES) => axes.every(axis => shown[axis] === ALL || !(axis in row) || row[axis] === shown[axis]);

// By key, the lanes that the filters leave.
function lanesOf(plan) {
  const lanes = new Map();
  for (const [key, flows] of grouped(plan.flows.filter(flow => fits(flow)), flow => flow.key ??= laneKey(flow))) {
    lanes.set(key, {key, from: flows[0].from, to: flows[0].to, mode: flows[0].mode, weight: sum(flows, "weight"), flows});
  }
  return lanes;
}

// What some flows carry, in each unit: a material has its own.
function carried(plan, flows) {
  const name = plan.own_units?.length ? "quantity" : "weight";
  return [...grouped(flows, flow => plan.unitOf(flow.product))].map(([unit, own]) => `${readable(sum(own, name))} ${unit}`.trim());
}

// Whether a site is a decision, is open in the chosen period or ever, is so at the end, and was so at the start.
function standing(plan, id) {
  const all = plan.states.get(id) ?? [], now = all.filter(state => fits(state));
  return {
    isDecision: all.some(state => state.is_decision),
    isOpen: now.some(state => state.open),
    stays: Boolean(now.at(-1)?.open),
    existed: all.length > 0 && all[0].open !== Boolean(all[0].change),
  };
}

// By id: open, new, closing or unused. That is against the other plan, or else against the sites that exist.
function siteStates(sites, plan, other) {
  const used = new Set(plan.flows.filter(flow => fits(flow, ["period"])).flatMap(flow => [flow.from.id, flow.to.id]));
  const decisions = [...plan.states.values()].filter(own => own[0].is_decision);
  const hasChanges = plan.names.period.length > 1 || decisions.some(own => own[0].change);
  const knowsToday = hasChanges && decisions.some(own => own[0].change != null && standing(plan, own[0].site.id).existed);
  return new Map(sites.map(({id}) => {
    const now = standing(plan, id), then = other && standing(other, id);
    if (!now.isDecision && !then?.isDecision) return [id, used.has(id) ? "open" : "unused"];
    const [isOpen, stays] = now.isDecision ? [now.isOpen, now.stays] : [used.has(id), used.has(id)];
    const before = other ? then.isOpen || (!then.isDecision && other.states.has(id)) : knowsToday ? now.existed : null;
    if (before && !stays && (!other || then.stays || !isOpen)) return [id, "closing"];
    return [id, !isOpen ? "unused" : before === false ? "new" : "open"];
  }));
}

// The customers whose largest source is another, largest first.
function movedCustomers(plan, other) {
  const [now, was] = [plan, other].map(each => new Map((each.sources ?? []).map(([name, ...own]) => [name, own])));
  const rows = [...new Set([...now.keys(), ...was.keys()])].map(name => {
    const [old, recent] = [was, now].map(each => each.get(name) ?? ["", 0]);
    return [name, old[0], recent[0], recent[1] || old[1]];
  });
  return rows.filter(row => row[1] !== row[2]).sort((a, b) => b[3] - a[3]);
}
