// A plain link would reload the app, which is slow and forgets the visitor's token.
// Streamlit follows the browser's history, so go that way instead.
if (!window.wearcastLinks) {
  window.wearcastLinks = true;
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a.wc-link");
    if (!link || event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    const from = window.location.pathname;
    window.history.pushState({}, "", link.href);
    window.dispatchEvent(new PopStateEvent("popstate"));
    if (from !== link.pathname) document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0);
  });
}
