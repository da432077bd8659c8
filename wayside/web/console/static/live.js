// Follows the server's stream: refreshes the page, counts down, and says when it has lost touch.
"use strict";

const SILENCE_MS = 6000;
const RETRY_MS = 1000;
const EXPIRY_WARNING_MS = 15 * 60 * 1000;
const TUNE_OF_PRIORITY = { 1: "alarm", 2: "attention", 3: "news" };

const page = () => document.querySelector("main").dataset;
const clockFace = new Intl.DateTimeFormat("hu", { timeZone: page().zone, hour: "2-digit", minute: "2-digit", second: "2-digit" });
const inDays = new Intl.NumberFormat(document.documentElement.lang, { style: "unit", unit: "day", unitDisplay: "long" });
const plainTitle = document.title;
const tabs = new BroadcastChannel(`wayside-${page().account}`);

let latest = JSON.parse(page().status);
// What the page in front of the reader is known to include.
let { position: shownPosition, board: shownBoard } = latest;
// Countdowns go by the server's clock, whatever this device thinks the time is.
let clockError = Number(page().now) - Date.now();
let heardAt = performance.now();
// The alarms that wait on the server's disk for the database. Only the stream tells of them.
let spooled = [];
let stream = null;
let signedOut = false;
let behind = false;
let refreshing = null;
let again = false;
let outdated = false;

// One click can make a report in each alarm of a train. The page does not show the steps between.
function refreshIfOutdated() {
  if (!outdated || performance.now() - sendingSince < SILENCE_MS) return;
  outdated = false;
  refresh();
}

function refresh() {
  again = true;
  refreshing ??= (async () => {
    while (again) {
      again = false;
      behind = !(await fetchPage().catch(() => false));
    }
    refreshing = null;
    show();
  })();
  return refreshing;
}

async function fetchPage() {
  // The answer to a form, such as a new token, cannot be fetched again.
  if (!page().here) return true;
  const answer = await fetch(location.pathname + location.search, {
    headers: { "X-Console": "1" },
    signal: AbortSignal.timeout(SILENCE_MS),
  });
  if (answer.status === 401) signedOut = true;
  if (answer.status === 403 || answer.status === 404) location.reload();
  if (!answer.headers.get("Content-Type")?.startsWith("text/html") || answer.status >= 500) return false;
  const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
  steady.changing(() => patchPage(fresh));
  const status = JSON.parse(page().status);
  shownBoard = status.board;
  if (status.position >= latest.position) latest = status;
  show();
  return true;
}

function hear(news) {
  if (news.signedOut) {
    signedOut = true;
    return show();
  }
  heardAt = performance.now();
  clockError = news.now - Date.now();
  const signedInAgain = signedOut;
  signedOut = false;
  const watched = page().watch.split(" ").filter(Boolean);
  const missed = news.position !== shownPosition && (news.topics === null || news.since > shownPosition);
  const touched = news.position > shownPosition && news.topics?.some((topic) => watched.includes(topic));
  const stale = watched.includes("board") && news.board !== shownBoard;
  const concerned = watched.some((topic) => topic !== "board") && (missed || touched);
  latest = news;
  spooled = news.spooled ?? [];
  shownPosition = news.position;
  if (behind || signedInAgain || stale || concerned) outdated = true;
  refreshIfOutdated();
  show();
}

function listen() {
  stream?.close();
  const own = (stream = new EventSource("/live"));
  own.openedAt = performance.now();
  own.onmessage = ({ data }) => {
    const news = JSON.parse(data);
    tabs.postMessage(news);
    hear(news);
  };
  own.onerror = async () => {
    own.close();
    // A stream does not say why it failed. A plain request does.
    const answer = await fetch("/live/session", { headers: { "X-Console": "1" } }).catch(() => null);
    if (answer?.status === 401) hear({ signedOut: true });
    setTimeout(() => stream === own && listen(), answer?.status === 401 ? 3 * RETRY_MS : RETRY_MS);
  };
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function showSpooled() {
  const list = document.querySelector("#spooled ul");
  if (list.textContent === spooled.join("")) return;
  list.replaceChildren(...spooled.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
}

function show() {
  const now = Date.now() + clockError;
  const heard = !signedOut && performance.now() - heardAt <= SILENCE_MS;
  const lost = !signedOut && (behind || !heard);
  // Without its database the server gives no page, but its stream still tells of new alarms.
  const registerDown = heard && !latest.register;
  const expiring = document.getElementById("expiring");
  const banners = {
    lost: lost && !registerDown,
    "signed-out": signedOut,
    "register-down": registerDown,
    spooled: spooled.length,
    "engine-down": heard && !latest.engine,
    expiring: !signedOut && expiring.dataset.at - now < EXPIRY_WARNING_MS,
    sounding: latest.sounding,
    unread: latest.refused,
    "handover-offered": latest.handover === "offered",
    "handover-own": latest.handover === "own",
  };
  for (const [id, on] of Object.entries(banners)) showBanner(id, on);
  showSpooled();
  document.querySelector("#sounding a").href = `/cases/${latest.first}`;
  document.getElementById("sounding").dataset.priority = latest.priority;
  const list = document.querySelector("[data-steady]");
  if (list) document.getElementById("sort").hidden = !list.unsorted;
  document.body.classList.toggle("stale", lost || signedOut);
  for (const count of document.querySelectorAll("[data-count]")) setText(count, String(latest[count.dataset.count]));
  const waiting = latest.sounding + latest.refused + spooled.length;
  document.title = waiting ? `(${waiting}) ⚠ ${plainTitle}` : lost || signedOut ? `✕ ${plainTitle}` : plainTitle;
  const tune = latest.refused || spooled.length ? "alarm" : TUNE_OF_PRIORITY[latest.priority];
  sound.play(tune !== "alarm" && (lost || signedOut) ? "fault" : (tune ?? null));
  setText(document.getElementById("clock"), clockFace.format(now));
  countAllDown();
}

function countAllDown() {
  const now = Date.now() + clockError;
  for (const element of document.querySelectorAll("[data-due]")) countDown(element, now);
}

function countDown(element, now) {
  const left = Math.ceil((element.dataset.due - now) / 1000);
  const seconds = Math.abs(left);
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  const lead = seconds < 3600 ? Math.floor(seconds / 60) : `${Math.floor(seconds / 3600)}:${two(seconds / 60)}`;
  const days = Math.floor(seconds / 86400);
  setText(element, `${left < 0 ? "+" : ""}${days >= 2 ? inDays.format(days) : `${lead}:${two(seconds)}`}`);
  element.classList.toggle("long", element.textContent.length > 5);
  element.classList.toggle("soon", left >= 0 && left <= 30);
  if (left >= 0) delete element.dataset.late;
  else element.dataset.late ??= page().overdue;
}

// A browser allows six connections to a server, so its tabs share one stream where they can.
tabs.onmessage = ({ data }) => hear(data);
if (navigator.locks) navigator.locks.request(tabs.name, () => new Promise(listen));
else listen();

setInterval(() => {
  const quietSince = Math.max(heardAt, stream?.openedAt ?? 0);
  if (performance.now() - quietSince > SILENCE_MS - RETRY_MS) listen();
  refreshIfOutdated();
  if (!refreshing && !behind && steady.mayLetGo(document.querySelector("[data-steady]"))) refresh();
  show();
}, 250);
document.addEventListener("patched", countAllDown);
document.addEventListener("click", async ({ target }) => {
  if (target.id !== "sort") return;
  steady.letGo();
  await refresh();
  scrollTo(0, 0);
});
show();
