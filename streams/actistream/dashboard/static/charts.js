// Draws each element's `data-figure`. A plain script, since the one-file report embeds it too.
(() => {
  const CONFIG = { displayModeBar: false, showTips: false };
  const TICK_ROOM_PX = 56;
  const drawn = new WeakMap();
  const styles = getComputedStyle(document.documentElement);

  // Figures name their colours as the style sheet does, so that charts and legends cannot drift apart.
  function withColours(key, value) {
    return typeof value === "string" && value.startsWith("--") ? styles.getPropertyValue(value).trim() : value;
  }

  // Plotly draws every tick that it is given, even where the labels would touch.
  function thinTicks(axis, width) {
    if (axis.type === "date" && axis.dtick && width < 8 * TICK_ROOM_PX) axis.dtick *= 2;
    if (!axis.tickvals) return;
    const every = Math.ceil((axis.tickvals.length * TICK_ROOM_PX) / width);
    const isKept = (_, index) => index % every === 0;
    axis.tickvals = axis.tickvals.filter(isKept);
    axis.ticktext = axis.ticktext.filter(isKept);
  }

  function draw(element) {
    const width = element.clientWidth;
    const version = `${width} ${element.dataset.figure}`;
    if (width === 0 || drawn.get(element) === version) return;
    drawn.set(element, version);
    const { data, layout } = JSON.parse(element.dataset.figure, withColours);
    layout.font.family = getComputedStyle(element).fontFamily;
    thinTicks(layout.xaxis, width);
    const isFirst = !element.on;
    Plotly.react(element, data, { ...layout, width, height: element.clientHeight }, CONFIG);
    if (isFirst && element.dataset.daysAt) {
      element.on("plotly_click", ({ points }) => location.assign(`${element.dataset.daysAt}?${points[0].customdata}`));
    }
  }

  const resized = new ResizeObserver((entries) => entries.forEach((entry) => draw(entry.target)));

  function drawAll() {
    for (const element of document.querySelectorAll("[data-figure]")) {
      resized.observe(element);
      draw(element);
    }
  }

  document.addEventListener("refreshed", drawAll);
  drawAll();
})();
