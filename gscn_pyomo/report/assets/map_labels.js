// Names the sites on the map, without overlaps.

const FONT = {family: "system-ui, sans-serif", size: 11};
const LABEL_HEIGHT = 15, MARK_RADIUS = 8, MOST_LABELS = 70, MOST_CUSTOMER_LABELS = 50, LONGEST_LABEL = 28;

const pen = document.createElement("canvas").getContext("2d");
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

function textWidth(text, size) {
  pen.font = `${size} ${FONT.family}`;
  return pen.measureText(text).width;
}

function pixelOf({width, height, xaxis, yaxis}, x, y) {
  const along = (value, [low, high]) => (value - low) / (high - low);
  return [width * along(x, xaxis.range), height * (1 - along(y, yaxis.range))];
}

// The sites that matter most choose first. A label that finds no free place is left out, until the reader zooms in.
function labels(sites, layout, states, volume) {
  const pixel = site => pixelOf(layout, site.x, site.y);
  const isInside = box => box.left >= 0 && box.top >= 0 && box.right <= layout.width && box.bottom <= layout.height;
  const boxAt = ([x, y], w, h) => ({left: x - w / 2, right: x + w / 2, top: y - h / 2, bottom: y + h / 2});
  const rank = site => isCustomer(site) ? 3 : {new: 0, closing: 0, open: 1, unused: 2}[states.get(site.id)];

  const inView = sites.filter(site => isInside(boxAt(pixel(site), 0, 0)));
  const isCrowded = inView.filter(isCustomer).length > MOST_CUSTOMER_LABELS;
  const wanted = inView.filter(site => rank(site) < (isCrowded ? 2 : 4));
  wanted.sort((a, b) => rank(a) - rank(b) || volume(b) - volume(a));
  const taken = wanted.filter(site => rank(site) < 3).map(site => boxAt(pixel(site), 12, 12));
  const placed = [], named = [];
  for (const site of wanted) {
    if (placed.length === MOST_LABELS) break;
    const letters = [...site.name], [x, y] = pixel(site);
    const isSamePlace = other => Math.hypot(pixel(other)[0] - x, pixel(other)[1] - y) < 2 * MARK_RADIUS;
    if (named.some(other => other.name === site.name && isSamePlace(other))) continue;
    const name = letters.length > LONGEST_LABEL ? letters.slice(0, LONGEST_LABEL - 1).join("") + "…" : site.name;
    const w = textWidth(name, `${FONT.size}px`) + 6, radius = rank(site) < 2 ? MARK_RADIUS + 1 : MARK_RADIUS - 1;
    const across = w / 2 + radius, up = LABEL_HEIGHT / 2 + radius, aside = w / 2;
    const shifts = [[across, 0], [-across, 0], [0, -up], [0, up], [aside, -up], [aside, up], [-aside, -up], [-aside, up]];
    const boxes = shifts.map(([dx, dy]) => boxAt([x + dx, y + dy], w, LABEL_HEIGHT + 2));
    const free = boxes.findIndex(box => isInside(box) && !taken.some(other => overlap(box, other)));
    if (free < 0) continue;
    taken.push(boxes[free]);
    named.push(site);
    placed.push({
      x: site.x, y: site.y, xshift: shifts[free][0], yshift: -shifts[free][1], text: escaped(name),
      xanchor: "center", yanchor: "middle", showarrow: false, borderpad: 0,
      font: {...FONT, color: states.get(site.id) === "closing" ? CLOSING : rank(site) < 2 ? INK : "#66728a"},
      bgcolor: rank(site) < 2 ? "rgba(255,255,255,0.8)" : undefined,
    });
  }
  return placed;
}
