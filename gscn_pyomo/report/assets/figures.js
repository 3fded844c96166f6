// Draws the figures, and keeps each as large as its box: on a screen, and on paper.

const PRINTED_ROW = 680, PRINTED_HALF = 330, PRINTED_MAP = 460; // pixels, as in page.css
const LEADS_TO_DESIGN = "leads to a design";

// Named one by one, as Plotly's own set has a button that uploads the chart.
const BUTTONS = [["toImage"], ["zoom2d", "pan2d", "resetScale2d"]];
const CONFIG = {displaylogo: false, modeBarButtons: BUTTONS};

let isPrinting = false;

function sizeOf(figure) {
  if (!isPrinting) return {width: figure.clientWidth, height: figure.clientHeight};
  const isWide = figure.id === "map" || figure.closest(".wide");
  return {width: isWide ? PRINTED_ROW : PRINTED_HALF, height: figure.id === "map" ? PRINTED_MAP : figure.layout.height};
}

// Of labels that would overprint, the largest node's stays. The others show on hovering over their links.
function thinOutLabels(figure) {
  const labels = [...figure.querySelectorAll(".node-label")], taken = [];
  const height = label => label.parentNode.querySelector("rect").getAttribute("height");
  for (const label of labels.sort((a, b) => height(b) - height(a))) {
    const box = label.getBoundingClientRect();
    const isFree = !taken.some(other => overlap(box, other));
    label.style.visibility = isFree ? "" : "hidden";
    if (isFree) taken.push(box);
  }
}

// A flow diagram glides to a new size, which a printer does not wait for. So each figure is drawn anew.
function draw(figure, data, layout) {
  Plotly.newPlot(figure, data, layout, CONFIG);
  thinOutLabels(figure);
  figure.on("plotly_click", ({points}) => {
    const point = points.find(each => each.data?.meta === LEADS_TO_DESIGN);
    if (point) turnTo(point.customdata);
  });
}

function resize(figure) {
  if (!figure.layout) return;
  const size = sizeOf(figure);
  if (!size.width || (figure.layout.width === size.width && figure.layout.height === size.height)) return;
  if (figure.onNewSize) figure.onNewSize(size);
  else draw(figure, figure.data, {...figure.layout, ...size});
}

const watcher = new ResizeObserver(changes => changes.forEach(({target}) => resize(target)));

function drawFigures(holder, figures) {
  holder.querySelectorAll(".figure").forEach((figure, at) => {
    draw(figure, structuredClone(figures[at].data), {...structuredClone(figures[at].layout), width: figure.clientWidth});
    watcher.observe(figure);
  });
}

function removeFigures(holder) {
  for (const figure of holder.querySelectorAll(".figure")) {
    watcher.unobserve(figure);
    Plotly.purge(figure);
  }
}

function setPrinting(isSo) {
  if (isPrinting === isSo) return;
  isPrinting = isSo;
  if (isSo) copyTablesToPaper();
  document.querySelectorAll(".figure").forEach(resize);
}

addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(matchMedia("print").matches));
matchMedia("print").addEventListener("change", ({matches}) => setPrinting(matches));
