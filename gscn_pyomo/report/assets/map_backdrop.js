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

function landPath({x, y}) {
  const steps = x.map((east, i) => east === null ? "Z" : (i && x[i - 1] !== null ? "L" : "M") + point(east, y[i]));
  return path("land", steps.join(""), {fill: "#f7f5ef", stroke: "#b9c0c9", "stroke-width": 0.7});
}

// Where there is one mode, a line takes the colour of the kind of site that it leaves.
function lanePaths(data, lanes, heaviest) {
  const {x, y, kind} = data.sites, byStyle = new Map(), byMode = data.modes.length > 1;
  for (const {from, to, mode, weight} of lanes) {
    const step = Math.min(WIDTHS.length - 1, Math.floor(WIDTHS.length * Math.sqrt(weight / heaviest)) || 0);
    const {colour, dash} = byMode ? data.modes[mode] : {colour: data.kinds[kind[from]].colour, dash: "solid"};
    const key = `${byMode ? mode : kind[from]} ${step}`;
    if (!byStyle.has(key)) byStyle.set(key, {colour, dash, width: WIDTHS[step], lines: []});
    // A lane goes the short way round the earth, so it may leave at one side and come back at the other.
    const turn = 360 * Math.round((x[to] - x[from]) / 360);
    for (const shift of turn ? [0, turn] : [0]) {
      byStyle.get(key).lines.push(`M${point(x[from] + shift, y[from])}L${point(x[to] - turn + shift, y[to])}`);
    }
  }
  return [...byStyle].sort().map(([, {colour, dash, width, lines}]) => path("lanes", lines.join(""), {
    fill: "none", stroke: colour, "stroke-width": width, "stroke-opacity": lanes.length > 1000 ? 0.3 : 0.65,
    "stroke-dasharray": DASHES[dash].map(length => length * Math.max(width, 3)).join(" "),
  }));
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
  picture.append(drawn("rect", {...size, fill: SEA}), layer, marks);
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(picture))}`;
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), {width: 2 * size.width, height: 2 * size.height});
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  Object.assign(document.createElement("a"), {href: canvas.toDataURL(), download: "map.png"}).click();
}
