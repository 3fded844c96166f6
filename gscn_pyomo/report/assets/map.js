// The map: a design, the one that it is compared with, or what changes between them.

const GLYPHS = {
  "triangle-up": "▲", square: "■", diamond: "◆", circle: "●", "triangle-down": "▼", star: "★", cross: "✚",
};
const NEW = "#f6ad00", CLOSING = "#c53030";
const MODE_COLOURS = ["#4a5568", "#d53f8c", "#2b6cb0", "#6b46c1", "#c53030", "#b7791f", "#319795", "#2f855a"];
const CHANGES = {
  kept: {role: "kept", name: "In both", colour: "#a0aec0", dash: "solid", layer: 0},
  dropped: {role: "dropped", name: "No longer used", colour: CLOSING, dash: "dash", layer: 1},
  added: {role: "added", name: "Newly used", colour: "#2f855a", dash: "solid", layer: 2},
};
const MANY_SITES = 200;
const SITE_REACH = 9, LANE_REACH = 5, MOST_FOR_A_CLICK = 4; // pixels

const isPlaced = site => site.x != null;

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

function siteTraces(sites, states, passing) {
  const isCrowded = sites.length > MANY_SITES, order = ["unused", "closing", "open", "new"];
  const groups = grouped(sites, site => `${+!isCustomer(site)} ${order.indexOf(states.get(site.id))} ${site.kind.name}`);
  return [...groups.keys()].sort().map(key => {
    const members = groups.get(key), [first] = members, state = states.get(first.id);
    const described = site => [site.name + (isCustomer(site) ? "" : ` (${state})`), ...passing(site)].map(escaped).join("<br>");
    return {
      x: members.map(site => site.x), y: members.map(site => site.y), text: members.map(described),
      mode: isCustomer(first) && isCrowded ? "none" : "markers", // a crowd is in the backdrop, and here only for hovering
      marker: markerOf(first.kind, state, isCrowded), hoverinfo: "text", meta: state,
      hoverlabel: {bgcolor: "white", font: {color: INK}},
    };
  });
}

function modeStyles(plans) {
  const modes = [...new Set(plans.flatMap(plan => plan.names.mode))], dashes = Object.keys(DASHES);
  const styleOf = (name, at) => ({name, colour: MODE_COLOURS[at % MODE_COLOURS.length], dash: dashes[at % dashes.length]});
  return new Map(modes.length > 1 ? modes.map((name, at) => [name, styleOf(name, at)]) : []);
}

// Where there is one mode, a line takes the colour of the kind of site that it leaves.
function styledLanes(own, others, byMode) {
  if (shown.plan === "changes") {
    const dropped = [...others.values()].filter(lane => !own.has(lane.key)).map(lane => ({...lane, style: CHANGES.dropped}));
    return [...dropped, ...[...own.values()].map(lane => ({...lane, style: others.has(lane.key) ? CHANGES.kept : CHANGES.added}))];
  }
  const styleOf = lane => byMode.get(lane.mode) ?? {colour: lane.from.kind.colour, dash: "solid"};
  return [...own.values()].map(lane => ({...lane, style: styleOf(lane)}));
}

function legend(plan, states, styles, heaviest) {
  const entry = (mark, name) => element("span", {}, mark, name);
  const stroke = style => element("i", {className: "stroke", style});
  const entries = plan.kinds.map(kind => entry(element("i", {style: `color:${kind.colour}`}, GLYPHS[kind.symbol]), kind.name));
  const marks = {
    new: ["New", `background:#718096;border:3px solid ${NEW}`],
    closing: ["Closes", `border:2px solid ${CLOSING}`],
    unused: ["Not open, or not used", "border:1px solid #718096"],
  };
  for (const [state, [name, style]] of Object.entries(marks)) {
    if (states.has(state)) entries.push(entry(element("i", {className: "box", style}), name));
  }
  for (const {name, colour, dash} of styles) {
    entries.push(entry(stroke(`border-top:3px ${{solid: "solid", dot: "dotted"}[dash] ?? "dashed"} ${colour}`), name));
  }
  if (heaviest) entries.push(entry(stroke("border-top:4px solid #718096"), `up to ${readable(heaviest)} ${plan.units.weight}`));
  return entries;
}

function distanceToSegment([x, y], [x0, y0], [x1, y1]) {
  const dx = x1 - x0, dy = y1 - y0, along = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}

function nearest(things, distanceOf, reach) {
  let found = null;
  for (const thing of things) {
    const distance = distanceOf(thing);
    if (distance < reach) [found, reach] = [thing, distance];
  }
  return found;
}

class NetworkMap {
  constructor(atlas) {
    Object.assign(this, {view: atlas.view, isFlat: !atlas.land, ground: groundPaths(atlas), sites: [], lanes: []});
    this.figure = element("div", {id: "map", className: "figure"});
    this.backdrop = drawn("svg", {class: "backdrop", preserveAspectRatio: "none"});
    this.backdrop.style.background = this.isFlat ? "#f7f5ef" : SEA;
    this.tip = element("div", {id: "lane-tip", hidden: true});
    this.figure.append(this.backdrop, this.tip);
    byId("map-frame").replaceChildren(this.figure);
    this.#plot();
    this.#listen();
  }

  #whole() {
    return {"xaxis.range": [this.view.west, this.view.east], "yaxis.range": [this.view.south, this.view.north]};
  }

  #plot() {
    const {figure, view} = this;
    const layout = {
      ...sizeOf(figure), margin: {l: 0, r: 0, t: 0, b: 0}, showlegend: false, hovermode: "closest", font: FONT,
      plot_bgcolor: "transparent", paper_bgcolor: "transparent", hoverdistance: SITE_REACH,
      modebar: {bgcolor: "rgba(255,255,255,0.8)", color: "#66728a", activecolor: INK},
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "pan", // a finger must be able to scroll past the map
      xaxis: {visible: false, range: [view.west, view.east]},
      yaxis: {visible: false, range: [view.south, view.north], scaleanchor: "x"},
    };
    const fit = {name: "Show the whole network", icon: Plotly.Icons.home, click: () => Plotly.relayout(figure, this.#whole())};
    const save = {name: "Save as a picture", icon: Plotly.Icons.camera, click: () => savePicture(figure, this.backdrop)};
    this.config = {displaylogo: false, displayModeBar: true, doubleClick: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", fit, save]]};
    Plotly.newPlot(figure, [{x: [], y: []}], layout, this.config);
  }

  #listen() {
    const {figure} = this;
    figure.on("plotly_relayout", change => change.annotations || this.#followView());
    figure.on("plotly_relayouting", ends => {
      const range = axis => [0, 1].map(end => ends[`${axis}.range[${end}]`] ?? figure.layout[axis].range[end]);
      showInBackdrop(this.backdrop, range("xaxis"), range("yaxis"));
    });
    figure.onNewSize = size => {
      const keepsZoom = size.height === figure.layout.height && figure.layout.xaxis.range[1] - figure.layout.xaxis.range[0] < this.view.east - this.view.west;
      Plotly.relayout(figure, {...size, ...(keepsZoom ? {} : this.#whole())});
      this.#followView();
    };
    watcher.observe(figure);
    figure.addEventListener("pointermove", event => this.#hover(event));
    figure.addEventListener("pointerleave", () => this.tip.hidden = true);
    // Plotly covers the page while a button is down, so its release is heard there.
    figure.addEventListener("pointerdown", down => addEventListener("pointerup", up => {
      const isClick = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) <= MOST_FOR_A_CLICK;
      const found = isClick && !down.target.closest(".modebar") && this.#at(down);
      if (found) pick(found.key ? {lane: found.key} : {site: found.id});
    }, {once: true}), {capture: true});
  }

  #at({clientX, clientY}) {
    const box = this.figure.getBoundingClientRect(), at = [clientX - box.left, clientY - box.top];
    const pixel = (x, y) => pixelOf(this.figure.layout, x, y);
    // Where a site and a customer share a town, the site's larger mark is what the reader sees.
    const toSite = site => distanceToSegment(at, pixel(site.x, site.y), pixel(site.x, site.y)) + isCustomer(site);
    const toLane = lane => Math.min(...segments(lane, this.isFlat).map(ends => distanceToSegment(at, ...ends.map(end => pixel(...end)))));
    return nearest(this.sites, toSite, SITE_REACH) ?? nearest(this.lanes, toLane, LANE_REACH);
  }

  #hover(event) {
    const found = !event.buttons && this.#at(event), box = this.figure.getBoundingClientRect();
    this.figure.classList.toggle("is-on-something", Boolean(found));
    if (this.tip.hidden = !found?.key) return;
    const lines = [`${found.from.name} to ${found.to.name}`, found.style.name, ...carried(this.plan, found.flows)];
    this.tip.replaceChildren(...lines.filter(Boolean).map(line => element("div", {}, line)));
    const left = Math.min(event.clientX - box.left + 12, box.width - this.tip.offsetWidth);
    Object.assign(this.tip.style, {left: `${Math.max(left, 0)}px`, top: `${event.clientY - box.top + 12}px`});
  }

  #followView() {
    const {layout} = this.figure;
    showInBackdrop(this.backdrop, layout.xaxis.range, layout.yaxis.range);
    if (this.states) Plotly.relayout(this.figure, {annotations: labels(this.sites, layout, this.states, this.volume)});
  }

  // `other` is the plan that it is compared with, if any.
  draw(design, other) {
    const plan = this.plan = shown.plan === "baseline" ? other : design, both = other ? [other, design] : [design];
    const every = [...new Map(both.flatMap(each => [...each.sites])).values()];
    const lanes = new Map(both.map(each => [each, lanesOf(each)])), own = [...lanes.get(plan).values()];
    const [sent, received] = ["from", "to"].map(end => grouped(own.flatMap(lane => lane.flows), flow => flow[end].id));
    const through = site => (isCustomer(site) ? null : sent.get(site.id)) ?? received.get(site.id) ?? [];
    // Both plans share one scale, so that a line's width means the same after a switch.
    const heaviest = [...lanes.values()].flatMap(each => [...each.values()]).reduce((most, lane) => Math.max(most, lane.weight), 0);
    this.sites = every.filter(isPlaced);
    this.states = siteStates(this.sites, plan, shown.plan === "baseline" ? plan : other);
    this.volume = site => sum(through(site), "weight") ?? 0;
    const modes = modeStyles(both);
    this.lanes = styledLanes(lanes.get(plan), lanes.get(other), modes).filter(lane => isPlaced(lane.from) && isPlaced(lane.to));

    const styles = shown.plan === "changes" ? Object.values(CHANGES) : modes.values();
    byId("map-legend").replaceChildren(...legend(plan, new Set(this.states.values()), styles, heaviest));
    const unplaced = every.length - this.sites.length;
    byId("map-credits").textContent = (unplaced ? `${whole(unplaced)} site(s) have no coordinates. ` : "") + (this.isFlat ? "" : "Made with Natural Earth.");
    const traces = siteTraces(this.sites, this.states, site => carried(plan, through(site)));
    const crowds = traces.filter(trace => trace.mode === "none").map(crowdPath);
    this.backdrop.replaceChildren(...this.ground, ...lanePaths(this.lanes, heaviest, this.isFlat), ...crowds);
    Plotly.react(this.figure, traces, this.figure.layout, this.config);
    this.#followView();
  }
}
