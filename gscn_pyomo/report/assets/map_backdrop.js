// The land, the lanes and crowds of customers, in an SVG behind the map's figure.
// Plotly makes an element of each line and mark, which is too slow for thousands. Here each style is one path.

const WIDTHS = [0.7, 1.4, 2.6, 4.2];
const DASHES = {solid: [], dash: [3, 3], dot: [1, 1], dashdot: [3, 1, 1, 1], longdash: [5, 5]};
const SEA = "#dcebf5";

function drawn(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  return made;
}

const path = (role, d, style) => drawn("path", {class: role, d, "vector-effect": "non-scaling-stroke", ...style});
const point = (x, y) => `${x},${-y}`; // in an SVG, y points down

function outline([x, y]) {
  return x.map((east, i) => east === null ? "" : (i && x[i - 1] !== null ? "L" : "M") + point(east, y[i])).join("");
}

function groundPaths({land, states}) {
  if (!land) return [];
  return [
    path("land", outline(land), {fill: "#f7f5ef", stroke: "#b9c0c9", "stroke-width": 0.7}),
    path("states", outline(states), {fill: "none", stroke: "#d3d7dd", "stroke-width": 0.6}),
  ];
}

// A lane goes the short way round the earth, so it may leave at one side and come back at the other.
function segments({from, to}, isFlat) {
  const turn = isFlat ? 0 : 360 * Math.round((to.x - from.x) / 360);
  return (turn ? [0, turn] : [0]).map(shift => [[from.x + shift, from.y], [to.x - turn + shift, to.y]]);
}

// Each lane has its style: a colour and a dash.
function lanePaths(lanes, heaviest, isFlat) {
  const step = lane => Math.min(WIDTHS.length - 1, Math.floor(WIDTHS.length * Math.sqrt(lane.weight / heaviest)) || 0);
  const byStyle = grouped(lanes, lane => `${lane.style.layer ?? 0} ${lane.style.colour} ${lane.style.dash} ${step(lane)}`);
  return [...byStyle.keys()].sort().map(key => {
    const own = byStyle.get(key), {colour, dash, role = ""} = own[0].style, width = WIDTHS[step(own[0])];
    const lines = own.flatMap(lane => segments(lane, isFlat)).map(([start, end]) => `M${point(...start)}L${point(...end)}`);
    return path(`lanes ${role}`, lines.join(""), {
      fill: "none", stroke: colour, "stroke-width": width, "stroke-opacity": lanes.length > 1000 ? 0.3 : 0.65,
      "stroke-dasharray": DASHES[dash].map(length => length * Math.max(width, 3)).join(" "),
    });
  });
}

// A line of no length shows only its ends.
function crowdPath({x, y, marker}) {
  const dots = x.map((east, i) => `M${point(east, y[i])}h0.0001`).join("");
  const style = {stroke: marker.color, "stroke-width": marker.size, "stroke-opacity": marker.opacity};
  return path("crowd", dots, {...style, "stroke-linecap": "square"});
}

function showInBackdrop(backdrop, [west, east], [south, north]) {
  backdrop.setAttribute("viewBox", `${west} ${-north} ${east - west} ${north - south}`);
}

// Plotly's own button would save the figure without its backdrop.
async function savePicture(figure, backdrop) {
  const size = {width: figure.clientWidth, height: figure.clientHeight};
  const picture = drawn("svg", size), layer = backdrop.cloneNode(true);
  const marks = drawn("image", {...size, href: await Plotly.toImage(figure, {...size, scale: 2})});
  picture.append(drawn("rect", {...size, fill: backdrop.style.background}), layer, marks);
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(picture))}`;
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), {width: 2 * size.width, height: 2 * size.height});
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  Object.assign(document.createElement("a"), {href: canvas.toDataURL(), download: "map.png"}).click();
}
