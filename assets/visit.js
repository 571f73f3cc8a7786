// Streamlit adds a history entry whenever the page writes its URL, even to restore its state on arrival. Back must
// undo what the user did, so only the first write after an action of theirs adds an entry.
if (!history.followsActions) {
  history.followsActions = true;
  const push = history.pushState.bind(history);
  let hasActed = false;
  for (const action of ['pointerdown', 'pointerup', 'click', 'keydown', 'change', 'drop']) {
    document.addEventListener(action, () => (hasActed = true), true);
  }
  history.pushState = (state, title, url) => {
    if (hasActed) push(state, title, url);
    else history.replaceState(state, title, url);
    hasActed = false;
  };
}
