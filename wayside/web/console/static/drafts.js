// A half-typed report or note outlives the page: a reload, a look at a new alarm, or signing in again.
"use strict";

// Older than this, it was abandoned and may no longer be true.
const DRAFT_LIFE_MS = 15 * 60 * 1000;
// An abandoned alarm must not lend its train to the next one, and rule files are too large to keep.
const DRAFTED = "form[data-type], form[method=post]:has(textarea):not(#raise, [action^='/rules'])";

const drafts = {
  key: (form) => JSON.stringify([document.querySelector("main").dataset.user, form.getAttribute("action"), idOf(form)]),

  read(form) {
    const draft = JSON.parse(sessionStorage.getItem(this.key(form)));
    return draft && Date.now() - draft.at < DRAFT_LIFE_MS ? draft.typed : {};
  },

  // Only the fields that were touched, so that the others show what the case knows by then.
  keep({ form, name, value }) {
    const typed = { ...this.read(form), [name]: value };
    sessionStorage.setItem(this.key(form), JSON.stringify({ at: Date.now(), typed }));
  },

  drop(form) {
    sessionStorage.removeItem(this.key(form));
  },

  restore(form) {
    for (const [name, value] of Object.entries(this.read(form))) {
      const control = form.elements.namedItem(name);
      if (!control || control.type === "hidden") continue;
      control.value = value;
      form.setAttribute("data-typed", "");
      unfold(control[0] ?? control);
    }
  },
};

document.addEventListener("input", ({ target }) => target.form?.matches(DRAFTED) && drafts.keep(target));
document.addEventListener("submit", ({ target }) => target.matches("[action='/sign-out']") && sessionStorage.clear());
document.querySelectorAll(DRAFTED).forEach((form) => drafts.restore(form));
