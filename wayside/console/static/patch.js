// Brings <main> into line with a fresh copy, and leaves alone what a person is in the middle of.
"use strict";

// A button that has just appeared or moved ignores clicks for this long: the click was aimed at
// whatever was there before.
const SETTLE_MS = 600;

function patchMain(fresh) {
  const main = document.querySelector("main");
  const focused = document.activeElement;
  const known = new Map([...document.querySelectorAll("main [id], #kept form")].map((e) => [e.id, e]));
  const typedIn = [...main.querySelectorAll("form")].filter(isTypedIn);
  const places = new Map([...main.querySelectorAll("form button")].map((b) => [b, placeOf(b)]));

  patchElement(main, fresh, known);

  const kept = document.querySelector("#kept div");
  kept.append(...typedIn.filter((form) => !form.isConnected));
  kept.parentElement.hidden = !kept.children.length;
  typedIn.forEach(unfold);
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
  for (const button of main.querySelectorAll("form.click button")) {
    if (places.get(button) !== placeOf(button)) settle(button);
  }
}

function patchElement(old, fresh, known) {
  if (old.matches("form") && isTypedIn(old)) return patchHiddenFields(old, fresh);
  patchAttributes(old, fresh);
  let cursor = old.firstChild;
  const step = () => { while (cursor?.className === "notice bad refusal") cursor = cursor.nextSibling; };
  for (const child of fresh.childNodes) {
    step();
    const node = counterpart(child, cursor, known) ?? document.importNode(child, false);
    if (node === cursor) cursor = cursor.nextSibling;
    else old.insertBefore(node, cursor);
    if (node.nodeType === Node.ELEMENT_NODE) patchElement(node, child, known);
    else if (node.data !== child.data) node.data = child.data;
  }
  for (step(); cursor; step()) {
    const spare = cursor;
    cursor = cursor.nextSibling;
    spare.remove();
  }
}

function counterpart(child, cursor, known) {
  const match = child.id ? known.get(child.id) : cursor?.id ? null : cursor;
  known.delete(child.id);
  return match?.nodeName === child.nodeName ? match : null;
}

function patchAttributes(old, fresh) {
  for (const { name } of [...old.attributes]) {
    const ours = name === "open" || name === "aria-disabled" || name === "aria-busy";
    if (!ours && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function patchHiddenFields(form, fresh) {
  for (const input of fresh.querySelectorAll("input[type=hidden]")) {
    const own = form.elements.namedItem(input.name);
    if (own?.type === "hidden") own.value = input.value;
  }
}

function isTypedIn(form) {
  return form.hasAttribute("data-typed");
}

function unfold(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
}

function placeOf(element) {
  const { left, top } = element.getBoundingClientRect();
  return `${Math.round(left / 8)} ${Math.round(top / 8)}`;
}

function settle(button) {
  button.setAttribute("aria-disabled", "true");
  clearTimeout(button.settling);
  button.settling = setTimeout(() => button.removeAttribute("aria-disabled"), SETTLE_MS);
}
