// Keeps the parts marked data-live up to date, and leaves the viewer and the search box alone.
"use strict";

const refreshMS = 3000;

async function refresh() {
  // fetch refuses a URL that holds a password.
  const reply = await fetch(location.origin + location.pathname + location.search, {signal: AbortSignal.timeout(10 * refreshMS)});
  if (!reply.ok) throw new Error(reply.statusText);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (fresh.dataset.reloadOn !== part.dataset.reloadOn) return location.reload();
    const selection = getSelection();
    const isBeingCopied = !selection.isCollapsed && part.contains(selection.anchorNode);
    if (!isBeingCopied && !fresh.isEqualNode(part)) part.replaceWith(fresh);
  }
}

async function keepFresh(pauseMS) {
  await new Promise(resume => setTimeout(resume, pauseMS));
  if (!document.hidden) {
    document.getElementById("stale").hidden = await refresh().then(() => true, () => false);
  }
  keepFresh(Math.min(2 * pauseMS, refreshMS));
}

// The first looks come sooner, to show what a button has started.
if (document.querySelector("main [data-live]")) keepFresh(refreshMS / 4);
