// Sends clicks in the charts and the grid to the page, and moves the lag's marks without a redraw.
const CHART = '.js-plotly-plot';
const LOOK_EVERY = 150;  // milliseconds
const MOST_MISSES = 20;

function widthClass(element) {
  const pixels = (element.closest('section') ?? document.body).clientWidth;
  return pixels < 600 ? 'narrow' : pixels < 940 ? 'medium' : 'wide';
}

// Told of a new path or text, Plotly draws the whole chart again. Told of an opacity, it draws only that mark, from
// the layout as it then stands. So this writes the marks into the layout, and returns what Plotly should be told.
function writeMarks(layout, marks) {
  const changes = {};
  for (const [part, wanted] of Object.entries(marks)) {
    const drawn = layout[part] ?? [];
    if (drawn.length !== wanted.length) {
      changes[part] = structuredClone(wanted);
      continue;
    }
    wanted.forEach((mark, i) => {
      const property = 'path' in mark ? 'path' : 'text';
      if (mark[property] === drawn[i][property]) return;
      drawn[i][property] = mark[property];
      changes[`${part}[${i}].opacity`] = 1;
    });
  }
  return changes;
}

export default function ({data, parentElement, setStateValue, setTriggerValue}) {
  const host = parentElement.host ?? parentElement;
  host.disconnect?.();

  const act = action => setTriggerValue('action', action);
  const onClick = event => {
    const button = event.target.closest?.('[data-portcore]');
    if (button) act(JSON.parse(button.dataset.portcore));
  };

  const onScroll = event => {
    const place = document.querySelector('[data-portcore-seen]');
    if (!place || !event.target.contains(place) || place.getBoundingClientRect().top > window.innerHeight) return;
    act(JSON.parse(place.dataset.portcoreSeen));
    delete place.dataset.portcoreSeen;
  };

  // The marks follow the slider itself, even while it is dragged. Without one they follow the page.
  const slider = () => document.querySelector(`[class*="st-key-${data.slider}"] input[type=range]`);
  const chartOf = key => document.querySelector(`.st-key-${key} ${CHART}`);

  function listen(chart) {
    // Plotly forgets its listeners when it draws afresh.
    chart.removeListener('plotly_click', chart.sendClick ?? act);
    chart.sendClick = ({points}) => {
      // A point carries its lag, and a marker the model to add.
      const carried = points.find(point => point.customdata)?.customdata[0];
      if (carried !== undefined) act(typeof carried === 'string' ? {add: carried} : {lag: carried});
    };
    chart.on('plotly_click', chart.sendClick);
  }

  function update() {
    const lag = Number(slider()?.value ?? data.lag);
    const keys = Object.keys(data.marks), reached = keys.filter(key => window.Plotly && chartOf(key)?.on);
    for (const key of data.screen.reaches_charts ? reached : []) {
      const chart = chartOf(key), marks = data.marks[key][lag - 1];
      listen(chart);
      const changes = marks && chart.layout ? writeMarks(chart.layout, marks) : {};
      if (Object.keys(changes).length) window.Plotly.relayout(chart, changes);
    }
    // Charts take a moment to appear, so only a long absence says that they cannot be found.
    if (reached.length || !keys.length) host.misses = 0;
    else if (!document.hidden) host.misses = (host.misses ?? 0) + 1;
    const isLost = host.misses > MOST_MISSES;
    const reaches = reached.length > 0 || (data.screen.reaches_charts && !isLost);
    const screen = {...data.screen, width: widthClass(host), reaches_charts: reaches};
    if (JSON.stringify(screen) !== JSON.stringify(data.screen)) setStateValue('screen', (data.screen = screen));
  }

  // Streamlit rebuilds a chart when its figure changes, and says nothing.
  const timer = setInterval(update, LOOK_EVERY), moves = new MutationObserver(update);
  if (slider()) moves.observe(slider(), {attributes: true});
  document.addEventListener('click', onClick);
  document.addEventListener('scroll', onScroll, true);
  update();
  host.disconnect = () => {
    clearInterval(timer);
    moves.disconnect();
    document.removeEventListener('click', onClick);
    document.removeEventListener('scroll', onScroll, true);
  };
  return () => host.disconnect();
}
