// The dashboard: what is watched and from where, the list of passes, and the timers.

import { $, clock, day, degrees, get, html, iso, link, note, now, save, saved, setClock, span, table, url, who } from "./common.js";
import { drawGround, drawSatellites, setTracks } from "./map.js";
import { OUTLOOK, showGeo, showStatus } from "./panels.js";
import { markPresent, showPass } from "./pass.js";

const MOST_SATELLITES = 100;
const MOST_PASSES = 100;
const REFRESH_MS = 60e3;
const LOOK_BACK_MS = 30 * 60e3; // so that a pass in progress is drawn from its rise
const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

let view = { passes: [], satellites: [] };
let chosen = null;
let turn = 0;

const isUp = (pass) => Date.parse(pass.aos) <= now();
const coming = () => view.passes.filter((pass) => Date.parse(pass.los) > now());
const compass = (azimuth) => COMPASS[Math.round(azimuth / 45) % 8];

function choose(pass) {
  chosen = pass;
  showPasses();
  showPass(pass, view.satellites.find((each) => who(each) === who(pass)), view.place, view.status.links);
}

function countdown(pass) {
  if (!isUp(pass)) return `in ${span(Date.parse(pass.aos) - now())}`;
  return pass.los_clipped ? "up" : `${span(Date.parse(pass.los) - now())} left`;
}

let countdowns = [];
function showPasses() {
  const passes = coming().slice(0, MOST_PASSES);
  countdowns = passes.map((pass) => [pass, html("span", {})]);
  const date = (pass) => html("span", { class: "soft", title: day(pass.aos) }, Date.parse(pass.aos) > now() && day(pass.aos) !== day(now()) && "⁺¹");
  const rises = (pass) => (pass.aos_clipped ? "earlier" : [clock(pass.aos), date(pass)]);
  const columns = [
    ["Satellite", "", (pass) => pass.name],
    ["When", "", (pass) => countdowns[passes.indexOf(pass)][1]],
    ["Rises", "", rises],
    ["Peak", "number", (pass) => degrees(pass.max_elevation_deg)],
    ["Path", "minor", (pass) => `${compass(pass.aos_azimuth_deg)} → ${compass(pass.los_azimuth_deg)}`],
  ];
  const attributes = (pass) => ({
    tabindex: 0,
    "aria-selected": pass === chosen,
    onclick: () => choose(pass),
    onkeydown: (event) => event.key === "Enter" && choose(pass),
  });
  const nothing = !view.place ? "Type where the station is, above."
    : view.satellites.length ? "No passes in the next 24 hours." : "Search for a satellite, above.";
  $("passes").replaceChildren(passes.length ? table(columns, passes, attributes) : note(nothing));
  tick();
}

function tick() {
  $("clock").textContent = clock(now());
  if (countdowns.some(([pass]) => Date.parse(pass.los) <= now())) {
    return choose(coming().includes(chosen) ? chosen : coming()[0]);
  }
  for (const [pass, cell] of countdowns) {
    cell.textContent = countdown(pass);
    cell.className = isUp(pass) ? "good" : "";
  }
  const up = new Set(coming().filter(isUp).map((pass) => who(pass)));
  $("in-view").textContent = view.place ? `${up.size} passing over ${view.place.name}` : "";
  drawSatellites(view.place?.site, up, who(chosen));
  markPresent();
}

function watch(watched) {
  save({ watched });
  refresh();
}

function showWatched(watched) {
  const chip = ({ pattern, label }) =>
    html("button", { title: "Stop watching", onclick: () => watch(watched.filter((each) => each.pattern !== pattern)) }, `${label} ×`);
  const reset = saved.watched && html("button", { class: "soft", onclick: () => watch(undefined) }, "Reset");
  const none = !watched.length && html("span", {}, view.satellites.length ? "every satellite" : "nothing yet");
  $("watched").replaceChildren(...[html("span", { class: "soft" }, "Watching"), ...watched.map(chip), none, reset].filter(Boolean));
}

async function findPlace(stations) {
  const site = saved.typing ? null : (stations.find((each) => each.name === saved.station) ?? stations[0]);
  $("station").replaceChildren(...stations.map(({ name }) => html("option", { value: name }, name)), html("option", { value: "" }, "Another place…"));
  $("station").value = site?.name ?? "";
  $("station").hidden = !stations.length;
  $("place").hidden = Boolean(site);
  if (site) return { name: site.name, site, query: { station: site.name } };
  if (!saved.place) return null;
  return { name: saved.place, site: (await get("stations", { at: saved.place })).rows[0], query: { at: saved.place } };
}

async function gather(notices) {
  const rowsOf = async (route, options) => {
    if (!options.satellite.length && route !== "satellites") return [];
    const { rows, warnings } = await get(route, options);
    if (route === "satellites" || route === "passes") warnings.forEach((warning) => notices.add(warning));
    return rows;
  };
  const status = await get("status");
  setClock(status.time);
  showStatus(status);
  $("login").hidden = true;
  if (status.demo) notices.add("This is the demo: its satellites are made up.");
  const place = await findPlace((await get("stations")).rows);
  const watched = saved.watched ?? status.watched.map((pattern) => ({ pattern, label: pattern }));
  const listed = { satellite: watched.map((each) => each.pattern), limit: MOST_SATELLITES };
  const satellites = watched.length || status.objects <= MOST_SATELLITES ? await rowsOf("satellites", listed) : [];
  const numbers = (still) => satellites.filter((each) => (each.orbit_class === "GEO") === still).map((each) => who(each));
  const [moving, still] = [false, true].map((each) => ({ satellite: place ? numbers(each) : [], ...place?.query }));
  const ahead = { start: iso(now() - 60e3), duration: "100m", footprint_elevation: place?.site.min_elevation_deg };
  const [passes, tracks, pointing, outages] = await Promise.all([
    rowsOf("passes", { ...moving, start: iso(now() - LOOK_BACK_MS), duration: "24h30m" }),
    rowsOf("track", { satellite: [...numbers(false), ...numbers(true)], ...ahead }),
    rowsOf("point", still),
    rowsOf("sun-transits", { ...still, ...OUTLOOK }),
  ]);
  return { status, place, watched, moving, satellites, passes, tracks, pointing, outages };
}

function show() {
  const { status, place, moving } = view;
  const feed = url("calendar.ics", { satellite: moving.satellite, ...place?.query, duration: "3d", token: status.calendar_token });
  const links = [link("CSV", url("passes", { ...moving, format: "csv" }), "passes.csv"), link("Calendar feed", feed)];
  $("passes-links").replaceChildren(...(moving.satellite.length ? links : []));
  showWatched(view.watched);
  setTracks(view.tracks);
  showGeo(view.pointing, view.outages);
  const same = (pass) => who(pass) === who(chosen) && pass.los > chosen.aos && pass.aos < chosen.los;
  choose(coming().find(same) ?? coming()[0]);
}

async function refresh() {
  const [own, notices] = [++turn, new Set()];
  try {
    const fresh = await gather(notices);
    if (own !== turn) return;
    view = fresh;
    show();
  } catch (error) {
    if (own !== turn) return;
    $("login").hidden = error.status !== 401;
    notices.add(error.status ? error.message : "The server doesn't answer, so what is shown may be out of date.");
    if (error.status === 400) { // what is on show belongs to the last place, not to this one
      view = { status: { links: [] }, ...view, passes: [], place: null };
      choose(null);
      showGeo([], []);
    }
  }
  $("board").hidden = !$("login").hidden;
  $("notices").replaceChildren(...[...notices].map((text) => note(text, "")));
}

async function search() {
  const words = $("search").value.trim();
  const { rows } = words ? await get("satellites", { search: words, limit: 10 }) : { rows: [] };
  if (words !== $("search").value.trim()) return;
  const add = (row) => {
    $("search").value = "";
    $("matches").hidden = true;
    const pattern = String(who(row));
    watch([...(view.watched ?? []).filter((each) => each.pattern !== pattern), { pattern, label: row.name }]);
  };
  const offer = (row) => html("button", { onclick: () => add(row) }, row.name, html("span", { class: "soft" }, `${row.orbit_class} ${row.norad_id ?? ""}`));
  $("matches").replaceChildren(...(rows.length ? rows.map(offer) : [note("No satellite matches.")]));
  $("matches").hidden = !words;
}

function setZone(local) {
  save({ local });
  $("utc").setAttribute("aria-pressed", !local);
  $("local").setAttribute("aria-pressed", local);
  refresh();
}

let typing;
$("search").addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(search, 200);
});
$("search").addEventListener("keydown", (event) => event.key === "Enter" && $("matches").querySelector("button")?.click());
$("station").addEventListener("change", () => {
  save({ station: $("station").value, typing: !$("station").value });
  refresh();
});
$("station-form").addEventListener("submit", (event) => event.preventDefault());
$("place").addEventListener("change", () => {
  save({ place: $("place").value.trim() });
  refresh();
});
$("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  const reply = await fetch("/login", { method: "POST", body: $("token").value });
  $("login-error").textContent = reply.ok ? "" : "That is not the server's token.";
  if (reply.ok) refresh();
});
$("utc").addEventListener("click", () => setZone(false));
$("local").addEventListener("click", () => setZone(true));

$("place").value = saved.place ?? "";
setZone(saved.local ?? false);
drawGround();
setInterval(tick, 1000);
setInterval(refresh, REFRESH_MS);
