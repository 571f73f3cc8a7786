// Sends clicks in the charts and the comparison to the page, and moves the lag's marks without a redraw.
const CHART = '.js-plotly-plot';

function widthClass(element) {
  const pixels = (element.closest('section') ?? document.body).clientWidth;
  return pixels < 600 ? 'narrow' : pixels < 940 ? 'medium' : 'wide';
}

export default function ({data, parentElement, setStateValue, setTriggerValue}) {
  const host = parentElement.host ?? parentElement;
  host.disconnect?.();

  const act = action => setTriggerValue('action', action);
  const onClick = event => {
    const button = event.target.closest?.('[data-portcore]');
    if (button) act(JSON.parse(button.dataset.portcore));
  };

  function update() {
    const screen = {...data.screen, width: widthClass(host)};
    for (const [key, marks] of Object.entries(data.marks)) {
      const chart = document.querySelector(`.st-key-${key} ${CHART}`);
      if (!chart?.on || !chart.layout) continue;
      // Plotly forgets its listeners when it draws afresh.
      chart.removeListener('plotly_click', chart.chooseLag ?? act);
      chart.chooseLag = ({points}) => points[0].customdata && act({lag: points[0].customdata[0]});
      chart.on('plotly_click', chart.chooseLag);
      const drawn = part => (chart.layout[part] ?? []).map(each => each.path ?? each.text).join();
      const wanted = part => marks[part].map(each => each.path ?? each.text).join();
      if (!window.Plotly) screen.moves_marks = false;
      else if (Object.keys(marks).some(part => drawn(part) !== wanted(part))) {
        window.Plotly.relayout(chart, structuredClone(marks));
      }
    }
    if (JSON.stringify(screen) !== JSON.stringify(data.screen)) setStateValue('screen', (data.screen = screen));
  }

  // Streamlit rebuilds a chart when its figure changes, and says nothing.
  const timer = setInterval(update, 150);
  document.addEventListener('click', onClick);
  update();
  host.disconnect = () => {
    clearInterval(timer);
    document.removeEventListener('click', onClick);
  };
  return () => host.disconnect();
}
