// Moves the estimated trains. Each is drawn once for every section, with the times when it is there.
"use strict";

function showEstimates() {
  const now = Date.now() + clockError;
  for (const marker of document.querySelectorAll("[data-from]")) {
    const [from, until] = [marker.dataset.from || -Infinity, marker.dataset.until || Infinity].map(Number);
    const here = from <= now && now < until;
    marker.style.display = here ? "inline-block" : "";
    if (here && marker.matches(".ghost")) slide(marker, (now - marker.dataset.start) / (until - marker.dataset.start));
  }
}

// From the middle of its mark towards the middle of the next.
function slide(marker, part) {
  const mark = marker.parentElement;
  const next = mark.nextElementSibling?.offsetWidth ?? 0;
  const way = ((mark.offsetWidth + next) / 2) * (next ? Math.max(0, part) : 0.6);
  marker.style.left = `${mark.offsetWidth / 2 + way}px`;
}

setInterval(showEstimates, 1000);
document.addEventListener("patched", showEstimates);
showEstimates();
