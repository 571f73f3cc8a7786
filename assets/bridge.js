// Sends clicks in the charts and the comparison to the page, and moves the lag's marks without a redraw.
const CHART = '.js-plotly-plot';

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

  // The marks follow the slider itself, even while it is dragged. Without one they follow the page.
  const slider = () => document.querySelector(`.st-key-${data.slider} input[type=range]`);

  function update() {
    const screen = {...data.screen, width: widthClass(host)};
    const lag = Number(slider()?.value ?? data.lag);
    for (const [key, byLag] of Object.entries(data.marks)) {
      const chart = document.querySelector(`.st-key-${key} ${CHART}`), marks = byLag[lag - 1];
      if (!chart?.on || !chart.layout) continue;
      // Plotly forgets its listeners when it draws afresh.
      chart.removeListener('plotly_click', chart.sendClick ?? act);
      chart.sendClick = ({points}) => {
        // A point carries its lag, and a marker the model to add.
        const carried = points.find(point => point.customdata)?.customdata[0];
        if (carried !== undefined) act(typeof carried === 'string' ? {add: carried} : {lag: carried});
      };
      chart.on('plotly_click', chart.sendClick);
      if (!marks) continue;
      if (!window.Plotly) {
        screen.moves_marks = false;
        continue;
      }
      const changes = writeMarks(chart.layout, marks);
      if (Object.keys(changes).length) window.Plotly.relayout(chart, changes);
    }
    if (JSON.stringify(screen) !== JSON.stringify(data.screen)) setStateValue('screen', (data.screen = screen));
  }

  // Streamlit rebuilds a chart when its figure changes, and says nothing.
  const timer = setInterval(update, 150), moves = new MutationObserver(update);
  if (slider()) moves.observe(slider(), {attributes: true});
  document.addEventListener('click', onClick);
  update();
  host.disconnect = () => {
    clearInterval(timer);
    moves.disconnect();
    document.removeEventListener('click', onClick);
  };
  return () => host.disconnect();
}
