// Draws the figures, and keeps each as large as its box.

const PRINTED_ROW = 680, PRINTED_HALF = 330; // pixels, as in page.css

// Named one by one, as Plotly's own set has a button that uploads the chart.
const BUTTONS = [["toImage"], ["zoom2d", "pan2d", "resetScale2d"]];

function resize(figure) {
  const width = figure.clientWidth, height = figure.clientHeight;
  if (matchMedia("print").matches || !width) return;
  // A browser prints without waiting for a figure to be drawn again, so on paper it is only scaled.
  const room = figure.closest(".wide") ? PRINTED_ROW : PRINTED_HALF;
  const onPaper = {"--width": `${width}px`, "--height": `${height}px`, "--zoom": Math.min(1, room / width)};
  Object.entries(onPaper).forEach(([name, value]) => figure.style.setProperty(name, value));
  if (!figure.layout || (figure.layout.width === width && figure.layout.height === height)) return;
  Plotly.relayout(figure, {width, height, ...figure.onNewSize?.()});
}

function drawFigures(figures) {
  for (const {key, data, layout} of figures) {
    const figure = document.getElementById(key);
    Plotly.newPlot(figure, data, {...layout, width: figure.clientWidth}, {displaylogo: false, modeBarButtons: BUTTONS});
  }
}

const watcher = new ResizeObserver(changes => changes.forEach(({target}) => resize(target)));
document.querySelectorAll(".figure").forEach(figure => watcher.observe(figure));
