// Offers only the chosen detector's levels.
"use strict";

function offerLevels() {
  const chosen = new FormData(document.getElementById("raise")).get("detector");
  for (const levels of document.querySelectorAll("[data-detector]")) {
    levels.hidden = levels.disabled = levels.dataset.detector !== chosen;
  }
}

document.getElementById("raise")?.addEventListener("change", offerLevels);
if (document.getElementById("raise")) offerLevels();
