// A plain link would reload the app, which is slow and forgets the visitor's token.
// Streamlit follows the browser's history, so go that way instead.
// The menu goes that way too, to take the site, line and criticality along and leave all else behind.
if (!window.wearcastLinks) {
  window.wearcastLinks = true;
  const follow = (event) => {
    const link = event.target.closest('a.wc-link, a[data-testid="stSidebarNavLink"]');
    if (!link || event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    const from = new URL(window.location), to = new URL(link.href);
    if (!link.matches(".wc-link")) {
      const scope = document.querySelector(".wc-script").dataset.scope.split(" ");
      to.search = new URLSearchParams([...from.searchParams].filter(([name]) => scope.includes(name)));
      // On a phone the menu lies over the page.
      if (window.innerWidth < 768) document.querySelector('[data-testid="stSidebarCollapseButton"] button')?.click();
    }
    window.history.pushState({}, "", to);
    window.dispatchEvent(new PopStateEvent("popstate"));
    if (from.pathname !== to.pathname || from.pathname.endsWith("/jobs")) {
      document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0);
    }
  };
  document.addEventListener("click", follow, true);
}
