// Draws what network_map.py packs. Users' text goes into the page only as textContent, or escaped for Plotly.

const ALL = -1;
const GLYPHS = {
  "triangle-up": "▲", square: "■", diamond: "◆", circle: "●", "triangle-down": "▼", star: "★", cross: "✚",
};
const NEW = "#f6ad00", CLOSING = "#c53030", INK = "#1a202c";
const FONT = {family: "system-ui, sans-serif", size: 11};
const LABEL_HEIGHT = 15, MARK_RADIUS = 8, MOST_LABELS = 70, MOST_CUSTOMER_LABELS = 50, LONGEST_LABEL = 28;
const MANY_SITES = 200;

const escaped = text => text.replace(/[&<>]/g, sign => `&#${sign.charCodeAt(0)};`);
const readable = new Intl.NumberFormat("en", {maximumSignificantDigits: 3}).format;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

async function unpacked(base64) {
  const bytes = Uint8Array.from(atob(base64), letter => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// The lanes that the filters leave, and what passes each site on them.
function traffic(data, plan, shown) {
  const flows = plan.flows, count = data.sites.name.length, lanes = new Map();
  const sent = new Float64Array(count), received = new Float64Array(count), isUsed = new Uint8Array(count);
  const amounts = {sent: [], received: []}; // by site and unit, as a material has its own
  const add = (bySite, site, i) => {
    const unit = data.units[flows.product[i]], own = bySite[site] ??= new Map();
    own.set(unit, (own.get(unit) ?? 0) + (flows.quantity ?? flows.weight)[i]);
  };
  const fits = (axis, i) => shown[axis] === ALL || flows[axis][i] === shown[axis];
  flows.weight.forEach((weight, i) => {
    if (!fits("period", i)) return;
    const from = flows.from[i], to = flows.to[i], mode = flows.mode[i];
    isUsed[from] = isUsed[to] = 1;
    if (!fits("mode", i) || !fits("product", i)) return;
    const key = (mode * count + from) * count + to;
    if (!lanes.has(key)) lanes.set(key, {from, to, mode, weight: 0});
    lanes.get(key).weight += weight;
    sent[from] += weight;
    received[to] += weight;
    add(amounts.sent, from, i);
    add(amounts.received, to, i);
  });
  const isCustomer = site => data.kinds[data.sites.kind[site]].symbol === "circle";
  const passing = site => [...(isCustomer(site) ? amounts.received[site] : amounts.sent[site]) ?? amounts.received[site] ?? []];
  return {lanes: [...lanes.values()], isUsed, passing, volume: sent.map((out, site) => Math.max(out, received[site]))};
}

// By site: open, new, closing or unused.
function siteStates(data, shown, isUsed) {
  const openIn = (plan, period) => new Set(period === ALL ? plan.open.flat() : plan.open[period]);
  const plan = data.plans[shown.plan], baseline = data.plans.baseline, decisions = new Set(plan.decisions);
  const open = openIn(plan, shown.period);
  const stays = shown.period === ALL ? openIn(plan, plan.open.length - 1) : open;
  let before = baseline ? openIn(baseline, shown.period) : data.existing && new Set(data.existing);
  if (shown.plan === "baseline") before = null;
  return data.sites.name.map((_, site) => {
    if (!decisions.has(site)) return isUsed[site] ? "open" : "unused";
    if (before && before.has(site) && !stays.has(site)) return "closing";
    if (!open.has(site)) return "unused";
    return before && !before.has(site) ? "new" : "open";
  });
}

function markerOf(kind, state, isCrowded) {
  const {colour, symbol} = kind;
  if (symbol === "circle") return {symbol, color: colour, size: isCrowded ? 2.5 : 7, opacity: state === "open" ? 1 : 0.4};
  const line = {
    open: {color: "white", width: 1},
    new: {color: NEW, width: 3},
    closing: {color: CLOSING, width: 2.5},
    unused: {color: colour, width: 1},
  }[state];
  const isFilled = state === "open" || state === "new";
  return {symbol, line, color: isFilled ? colour : "white", size: state === "unused" ? 8 : isCrowded ? 11 : 14};
}

function siteTraces(data, states, passing) {
  const sites = data.sites, isCrowded = sites.name.length > MANY_SITES, traces = [];
  for (const isCustomer of [true, false]) {
    for (const state of ["unused", "closing", "open", "new"]) {
      data.kinds.forEach((kind, number) => {
        if ((kind.symbol === "circle") !== isCustomer) return;
        const members = [...sites.name.keys()].filter(site => sites.kind[site] === number && states[site] === state);
        const described = site => {
          const amount = passing(site).map(([unit, sum]) => `<br>${readable(sum)} ${escaped(unit)}`).join("");
          return escaped(sites.name[site]) + (isCustomer ? "" : ` (${state})`) + amount;
        };
        if (!members.length) return;
        traces.push({
          x: members.map(site => sites.x[site]), y: members.map(site => sites.y[site]), text: members.map(described),
          mode: isCustomer && isCrowded ? "none" : "markers", // a crowd is in the backdrop, and here only for hovering
          marker: markerOf(kind, state, isCrowded), hoverinfo: "text", meta: state,
          hoverlabel: {bgcolor: "white", font: {color: INK}},
        });
      });
    }
  }
  return traces;
}

// The sites that matter most choose first. A label that finds no free place is left out, until the reader zooms in.
function labels(data, figure, states, volume) {
  const sites = data.sites, pen = document.createElement("canvas").getContext("2d");
  pen.font = `${FONT.size}px ${FONT.family}`;
  const {xaxis, yaxis} = figure.layout, width = figure.clientWidth, height = figure.clientHeight;
  const along = (value, [low, high]) => (value - low) / (high - low);
  const pixel = site => [width * along(sites.x[site], xaxis.range), height * (1 - along(sites.y[site], yaxis.range))];
  const isInside = box => box.left >= 0 && box.top >= 0 && box.right <= width && box.bottom <= height;
  const boxAt = ([x, y], w, h) => ({left: x - w / 2, right: x + w / 2, top: y - h / 2, bottom: y + h / 2});
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const isCustomer = site => data.kinds[sites.kind[site]].symbol === "circle";
  const rank = site => isCustomer(site) ? 3 : {new: 0, closing: 0, open: 1, unused: 2}[states[site]];

  const inView = [...sites.name.keys()].filter(site => isInside(boxAt(pixel(site), 0, 0)));
  const isCrowded = inView.filter(isCustomer).length > MOST_CUSTOMER_LABELS;
  const wanted = inView.filter(site => rank(site) < (isCrowded ? 2 : 4));
  wanted.sort((a, b) => rank(a) - rank(b) || volume[b] - volume[a]);
  const taken = wanted.filter(site => rank(site) < 3).map(site => boxAt(pixel(site), 12, 12));
  const placed = [], named = [];
  for (const site of wanted) {
    if (placed.length === MOST_LABELS) break;
    const letters = [...sites.name[site]], [x, y] = pixel(site);
    const isSamePlace = other => Math.hypot(pixel(other)[0] - x, pixel(other)[1] - y) < 2 * MARK_RADIUS;
    if (named.some(other => sites.name[other] === sites.name[site] && isSamePlace(other))) continue;
    const name = letters.length > LONGEST_LABEL ? letters.slice(0, LONGEST_LABEL - 1).join("") + "…" : sites.name[site];
    const w = pen.measureText(name).width + 6, radius = rank(site) < 2 ? MARK_RADIUS + 1 : MARK_RADIUS - 1;
    const across = w / 2 + radius, up = LABEL_HEIGHT / 2 + radius, aside = w / 2;
    const shifts = [[across, 0], [-across, 0], [0, -up], [0, up], [aside, -up], [aside, up], [-aside, -up], [-aside, up]];
    const boxes = shifts.map(([dx, dy]) => boxAt([x + dx, y + dy], w, LABEL_HEIGHT + 2));
    const free = boxes.findIndex(box => isInside(box) && !taken.some(other => overlap(box, other)));
    if (free < 0) continue;
    taken.push(boxes[free]);
    named.push(site);
    placed.push({
      x: sites.x[site], y: sites.y[site], xshift: shifts[free][0], yshift: -shifts[free][1], text: escaped(name),
      xanchor: "center", yanchor: "middle", showarrow: false, borderpad: 0,
      font: {...FONT, color: states[site] === "closing" ? CLOSING : rank(site) < 2 ? INK : "#66728a"},
      bgcolor: rank(site) < 2 ? "rgba(255,255,255,0.8)" : undefined,
    });
  }
  return placed;
}

function legend(data, states, heaviest) {
  const entry = (mark, name) => element("span", {}, mark, name);
  const glyph = (sign, style) => element("i", {style, textContent: sign});
  const stroke = style => element("i", {className: "stroke", style});
  const entries = data.kinds.map(kind => entry(glyph(GLYPHS[kind.symbol], `color:${kind.colour}`), kind.name));
  const marks = {
    new: ["New", `background:#718096;border:3px solid ${NEW}`],
    closing: ["Closes", `border:2px solid ${CLOSING}`],
    unused: ["Not open, or not used", "border:1px solid #718096"],
  };
  for (const [state, [name, style]] of Object.entries(marks)) {
    if (states.includes(state)) entries.push(entry(element("i", {className: "box", style}), name));
  }
  if (data.modes.length > 1) {
    data.modes.forEach(({colour, dash}, mode) => {
      const pattern = {solid: "solid", dot: "dotted"}[dash] ?? "dashed";
      entries.push(entry(stroke(`border-top:3px ${pattern} ${colour}`), data.names.mode[mode]));
    });
  }
  if (heaviest) entries.push(entry(stroke("border-top:4px solid #718096"), `up to ${readable(heaviest)} ${data.unit}`));
  return entries;
}

function controls(data, shown, redraw) {
  const made = [];
  if (data.plans.baseline) {
    const choices = Object.entries({baseline: "Baseline", design: "Design"}).map(([plan, name]) => {
      const onchange = () => redraw({plan});
      const radio = element("input", {type: "radio", name: "plan", value: plan, checked: plan === shown.plan, onchange});
      return element("label", {}, radio, name);
    });
    made.push(element("span", {className: "switch"}, ...choices));
  }
  for (const axis of ["product", "mode", "period"].filter(axis => data.names[axis].length > 1)) {
    const options = [new Option(`All ${axis}s`, ALL), ...data.names[axis].map((name, number) => new Option(name, number))];
    const onchange = () => redraw({[axis]: Number(select.value)});
    const select = element("select", {id: `map-${axis}`, ariaLabel: axis, onchange}, ...options);
    const stepper = (sign, ariaLabel, by) => element("button", {type: "button", textContent: sign, ariaLabel, onclick() {
      select.selectedIndex = (select.selectedIndex + by + options.length) % options.length;
      onchange();
    }});
    const steppers = axis === "period" ? [stepper("‹", "Previous period", -1), stepper("›", "Next period", 1)] : [];
    made.push(element("span", {}, ...steppers.slice(0, 1), select, ...steppers.slice(1)));
  }
  return made;
}

async function drawMap(packed) {
  const data = await unpacked(packed), figure = document.getElementById("map"), view = data.view;
  const shown = {plan: "design", product: ALL, mode: ALL, period: ALL};
  const land = landPath(data.land), backdrop = drawn("svg", {class: "backdrop", preserveAspectRatio: "none"});
  const frame = {
    margin: {l: 0, r: 0, t: 0, b: 0}, showlegend: false, hovermode: "closest", font: FONT,
    plot_bgcolor: "transparent", paper_bgcolor: "transparent",
    modebar: {bgcolor: "rgba(255,255,255,0.8)", color: "#66728a", activecolor: INK},
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "pan", // a finger must be able to scroll past the map
    xaxis: {visible: false}, yaxis: {visible: false, scaleanchor: "x"},
  };
  const whole = () => ({"xaxis.range": [view.west, view.east], "yaxis.range": [view.south, view.north]});
  const fit = {name: "Show the whole network", icon: Plotly.Icons.home, click: () => Plotly.relayout(figure, whole())};
  const save = {name: "Save as a picture", icon: Plotly.Icons.camera, click: () => savePicture(figure, backdrop)};
  const buttons = [["zoomIn2d", "zoomOut2d", fit, save]];
  const config = {displaylogo: false, displayModeBar: true, doubleClick: false, modeBarButtons: buttons};
  let states, volume;

  function followView() {
    showInBackdrop(backdrop, figure.layout.xaxis.range, figure.layout.yaxis.range);
    return Plotly.relayout(figure, {annotations: labels(data, figure, states, volume)});
  }

  function followDrag(ends) {
    const range = axis => [0, 1].map(end => ends[`${axis}.range[${end}]`] ?? figure.layout[axis].range[end]);
    showInBackdrop(backdrop, range("xaxis"), range("yaxis"));
  }

  async function redraw(change) {
    Object.assign(shown, change);
    // Both plans share one scale, so that a line's width means the same after a switch.
    const byPlan = Object.entries(data.plans).map(([name, plan]) => [name, traffic(data, plan, shown)]);
    const heaviest = byPlan.flatMap(([, each]) => each.lanes).reduce((most, lane) => Math.max(most, lane.weight), 0);
    const now = Object.fromEntries(byPlan)[shown.plan];
    states = siteStates(data, shown, now.isUsed);
    volume = now.volume;
    document.getElementById("map-legend").replaceChildren(...legend(data, states, heaviest));
    const traces = siteTraces(data, states, now.passing), crowds = traces.filter(trace => trace.mode === "none");
    backdrop.replaceChildren(land, ...lanePaths(data, now.lanes, heaviest), ...crowds.map(crowdPath));
    await Plotly.react(figure, traces, figure.layout ?? frame, config);
    await followView();
  }

  [frame.xaxis.range, frame.yaxis.range] = Object.values(whole());
  document.getElementById("map-controls").append(...controls(data, shown, redraw));
  backdrop.style.background = SEA;
  figure.append(backdrop);
  await redraw({});
  figure.on("plotly_relayout", change => change.annotations || followView());
  figure.on("plotly_relayouting", followDrag);
  figure.onNewSize = whole;
}
