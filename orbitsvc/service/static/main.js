// The dashboard: it holds the view and the chosen pass, and keeps every part in step with them and with the clock.

import { $, get, who, write } from "./common.js";
import { showGeo } from "./geo.js";
import { countDown, isListed, markChosen, showList } from "./list.js";
import { showLive } from "./live.js";
import { drawGround, drawSatellites, setTracks } from "./map.js";
import { showAttention, showNotices, showStatus } from "./panels.js";
import { markPresent, revealPass, showPass } from "./pass.js";
import { clock, now, setClock, wholeSecond } from "./time.js";
import { markBar, showTimeline } from "./timeline.js";
import { gather, samePass } from "./view.js";
import { showWatched } from "./watch.js";
import { showWelcome } from "./welcome.js";

const REFRESH_MS = 60e3;
const RETRY_MS = 10e3; // while the server is empty, or doesn't answer
let view = null;
let chosen = null;
let turn = 0;
let timer;

// The chosen pass stays so until it sets. Then, as at first, it is the one that will set soonest.
function showPasses() {
  const before = chosen;
  view.passes = view.passes.filter((pass) => pass.set > present());
  chosen = view.passes.find((pass) => samePass(pass, before)) ?? view.passes.toSorted((a, b) => a.set - b.set)[0];
  showList(view, chosen);
  showTimeline(view, chosen);
  if (chosen !== before) showPass(view, chosen);
}

// The second that the clock shows, to which every live figure belongs.
const present = () => wholeSecond(now() - 450);

function tick() {
  if (!view) return;
  const time = present();
  if (view.passes.some((pass) => pass.set <= time)) showPasses();
  const up = new Set(view.passes.filter((pass) => pass.rise <= time).map(who));
  write($("clock"), clock(time));
  write($("in-view"), view.place ? `${up.size} passing over ${view.place.name}` : "");
  showLive(view, chosen, time, tick);
  countDown(time);
  drawSatellites(time, view.place?.sites ?? [], up, who(chosen));
  markPresent(time);
}

function everySecond() {
  setTimeout(everySecond, 1010 - (now() % 1000));
  if (!document.hidden) tick();
}

function show() {
  showWelcome(view);
  showWatched(view);
  showNotices(view.notices);
  setTracks(view.tracks);
  showPasses();
  tick();
  showGeo(view);
  showAttention(view);
}

async function fetchView() {
  const status = await get("status");
  setClock(status);
  showStatus(status);
  return gather(status);
}

async function refresh() {
  const own = ++turn;
  clearTimeout(timer);
  const [{ value: fresh, reason: error }] = await Promise.allSettled([fetchView()]);
  if (own !== turn) return;
  timer = setTimeout(refresh, fresh?.status.objects ? REFRESH_MS : RETRY_MS);
  const isLockedOut = error?.status === 401;
  [$("loading").hidden, $("login").hidden, $("board").hidden] = [true, !isLockedOut, isLockedOut];
  if (error) return showNotices([`${error.status ? error.message : "The server doesn't answer"}, so what is shown may be out of date.`]);
  view = fresh;
  show();
}

addEventListener("settings", refresh);
addEventListener("choose", ({ detail: { pass, reveal } }) => {
  chosen = view.passes.find((each) => samePass(each, pass)) ?? chosen;
  if (isListed(chosen)) markChosen(chosen);
  else showList(view, chosen);
  markBar(chosen);
  showPass(view, chosen);
  tick();
  if (reveal) revealPass();
});
document.addEventListener("visibilitychange", () => document.hidden || refresh());
$("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  const reply = await fetch("/login", { method: "POST", body: $("token").value });
  $("login-error").textContent = reply.ok ? "" : "That is not the server's token.";
  if (reply.ok) refresh();
});

refresh();
drawGround();
everySecond();
