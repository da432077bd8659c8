// Brings the page into line with a fresh copy, and leaves alone what a person is in the middle of.
"use strict";

// Attributes that the scripts or the reader set, and the server knows nothing of.
const OURS = ["open", "style", "aria-disabled", "aria-busy"];

function patchPage(fresh) {
  const focused = document.activeElement;
  const known = new Map([...document.querySelectorAll("[id]")].map((element) => [idOf(element), element]));
  const typedIn = [...document.querySelectorAll("main form")].filter(isTypedIn);

  const [list, freshList] = [document, fresh].map((page) => page.querySelector("[data-steady]"));
  if (list && freshList) steady.keepOrder(list, freshList);

  // The header too, since somebody may have signed in afresh in another tab.
  for (const part of ["main", "header", "#expiring"]) {
    patchElement(document.querySelector(part), fresh.querySelector(part), known);
  }

  const kept = document.querySelector("#kept div");
  kept.append(...typedIn.filter((form) => !form.isConnected));
  kept.parentElement.hidden = !kept.children.length;
  typedIn.forEach(unfold);
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
  document.dispatchEvent(new Event("patched"));
}

function showBanner(id, shown) {
  const banner = document.getElementById(id);
  if (banner.hidden === Boolean(shown)) steady.changing(() => (banner.hidden = !shown));
}

function patchElement(old, fresh, known) {
  if (old.matches("form") && isTypedIn(old)) return patchAroundTyping(old, fresh, known);
  if (old.dataset.version && old.dataset.version === fresh.dataset.version && old.firstChild) return;
  if (old.dataset.due && old.dataset.due === fresh.dataset.due && old.firstChild) return;
  patchAttributes(old, fresh);
  let cursor = old.firstChild;
  for (const child of fresh.childNodes) {
    const node = counterpart(child, cursor, known) ?? document.importNode(child, false);
    if (node === cursor) cursor = cursor.nextSibling;
    else old.insertBefore(node, cursor);
    if (node.nodeType === Node.ELEMENT_NODE) patchElement(node, child, known);
    else if (node.data !== child.data) node.data = child.data;
  }
  while (cursor) {
    const spare = cursor;
    cursor = cursor.nextSibling;
    // A refusal stays in its form until the form is sent again.
    if (!spare.classList?.contains("refusal")) spare.remove();
  }
}

function counterpart(child, cursor, known) {
  const id = idOf(child);
  const match = id ? known.get(id) : idOf(cursor) || cursor?.classList?.contains("refusal") ? null : cursor;
  known.delete(id);
  return match?.nodeName === child.nodeName ? match : null;
}

// Not node.id: in a form, that is the field named "id" if it has one.
function idOf(node) {
  return node?.getAttribute?.("id");
}

function patchAttributes(old, fresh) {
  for (const { name } of [...old.attributes]) {
    if (!OURS.includes(name) && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (!OURS.includes(name) && old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

// What the form says and sends follows the case. What was typed stays.
function patchAroundTyping(form, fresh, known) {
  if (fresh.dataset.done) form.dataset.done = fresh.dataset.done;
  const [button, freshButton] = [form, fresh].map((each) => each.querySelector(":scope > button"));
  if (button && freshButton) patchElement(button, freshButton, known);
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
