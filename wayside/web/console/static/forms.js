// Sends a form without leaving the page, so a refusal keeps what was typed and the sound stays on.
// data-send="stay" refreshes this page afterwards; "load" always loads the page that the server names.
"use strict";

const SEND_TIMEOUT_MS = 30000;

let sendingSince = -Infinity;

document.addEventListener("input", ({ target }) => target.form?.setAttribute("data-typed", ""));

// The second click of a double click, and a key held down, would land on the next action.
document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button?.form?.hasAttribute("data-send") || !(event.detail > 1 || button.ariaDisabled)) return;
  event.preventDefault();
  if (event.detail <= 1) toast(document.getElementById("toast").dataset.moved, "warn");
});
document.addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter" && event.target.matches("button, input")) event.preventDefault();
});

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.hasAttribute("data-send")) return;
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  form.querySelector(".refusal")?.remove();
  sendingSince = performance.now();
  try {
    await send(form, event.submitter);
  } catch {
    refuse(form, [document.querySelector("main").dataset.unsent]);
  } finally {
    form.ariaBusy = null;
    sendingSince = -Infinity;
  }
});

async function send(form, submitter) {
  const answer = await fetch(form.getAttribute("action"), {
    method: "POST",
    headers: { "X-Console": "1" },
    body: new URLSearchParams(new FormData(form, submitter)),
    signal: AbortSignal.timeout(SEND_TIMEOUT_MS),
  });
  if (!answer.ok) {
    const { reasons } = await answer.json();
    if (answer.status === 409) await refresh();
    return refuse(form, reasons);
  }
  drafts.drop(form);
  const next = new URL(answer.headers.get("Location"), location);
  const same = next.pathname + next.search === location.pathname + location.search;
  if (form.dataset.send === "load" || !(same || form.dataset.send === "stay")) {
    location.assign(next);
    // Stays busy until the next page is there.
    return new Promise((resolve) => setTimeout(resolve, 5000));
  }
  form.reset();
  form.removeAttribute("data-typed");
  // A fold that shows its form's result stays open.
  const fold = form.closest("details.fold");
  if (!fold?.querySelector("[role=status]")) fold?.removeAttribute("open");
  form.querySelector("details.rare")?.removeAttribute("open");
  if (form.closest("#kept")) form.remove();
  toast(form.done ?? form.dataset.done ?? document.getElementById("toast").dataset.done, "good");
  await refresh();
}

function refuse(form, reasons) {
  if (!form.isConnected || form.closest(".toolbar")) return toast(reasons.join(" "), "bad");
  const notice = Object.assign(document.createElement("div"), { className: "notice bad refusal", role: "alert" });
  notice.append(...reasons.map((textContent) => Object.assign(document.createElement("p"), { textContent })));
  form.append(notice);
  notice.scrollIntoView({ block: "nearest" });
}

function toast(text, kind) {
  const box = Object.assign(document.getElementById("toast"), { textContent: text, className: `notice ${kind}` });
  clearTimeout(box.fading);
  box.fading = setTimeout(() => (box.textContent = ""), { good: 4000, warn: 5000, bad: 15000 }[kind]);
}

document.addEventListener("click", ({ target }) => {
  const input = document.getElementById(target.dataset.fills ?? "");
  if (!input) return;
  input.value = target.value;
  input.dispatchEvent(new Event("input", { bubbles: true }));
});

document.querySelector("#kept > button").addEventListener("click", ({ target }) => {
  document.querySelectorAll("#kept form").forEach((form) => drafts.drop(form));
  target.previousElementSibling.replaceChildren();
  target.parentElement.hidden = true;
});

// On a phone the menu scrolls sideways.
const current = document.querySelector("header nav [aria-current]");
current?.parentElement.scrollTo({ left: current.offsetLeft - innerWidth / 2 });

// A link from the board names the form to fill in.
const wanted = document.getElementById(location.hash.slice(1));
if (wanted?.matches("form")) {
  unfold(wanted);
  wanted.querySelector("input:not([type=hidden]), textarea, select")?.focus();
}
