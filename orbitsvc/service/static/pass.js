// The panel of the chosen pass.

import { curve, skyPlot } from "./charts.js";
import { $, clock, day, degrees, get, html, link, note, now, save, saved, url, who } from "./common.js";

const marks = new Map();
let shown = null;

async function fill(id, draw) {
  const turn = shown;
  marks.delete(id);
  const { picture, mark } = await draw().catch((error) => ({ picture: note(error.message, "bad") }));
  if (turn !== shown) return;
  $(id).replaceChildren(picture);
  if (mark) marks.set(id, mark);
  markPresent();
}

export function markPresent() {
  for (const mark of marks.values()) mark(now());
}

export function showPass(pass, satellite, place, links) {
  shown = pass && { pass, satellite, place, links };
  $("pass-card").hidden = !pass;
  if (!pass) return;
  const own = saved.radio?.[who(pass)] ?? {};
  const downlink = own.downlink || (satellite.downlink_hz && `${satellite.downlink_hz / 1e6}MHz`);
  const linkName = links.includes(own.link) ? own.link : satellite.link;
  const about = { satellite: who(pass), ...place.query, start: pass.aos, end: pass.los };
  const fine = { ...about, step: `${Math.max(1, Math.round(pass.duration_s / 400))}s` };
  $("pass-title").textContent =
    `${pass.name} · ${day(pass.aos)} ${clock(pass.aos)} to ${clock(pass.los)} · up to ${degrees(pass.max_elevation_deg)}`;
  if (document.activeElement !== $("frequency")) $("frequency").value = downlink ?? "";
  $("link").replaceChildren(...links.map((name) => html("option", {}, name)));
  $("link").value = linkName ?? "";
  $("link").hidden = !links.length;
  $("pass-links").replaceChildren(...[
    link("Pointing CSV", url("look", { ...fine, format: "csv" }), "pointing.csv"),
    downlink && link("Doppler CSV", url("doppler", { ...fine, downlink, format: "csv" }), "doppler.csv"),
    downlink && link("gr-satellites", url("doppler", { ...fine, downlink, format: "gr-satellites" }), "doppler.txt"),
    linkName && link("Margin CSV", url("link-series", { ...fine, link: linkName, format: "csv" }), "margin.csv"),
    link("Calendar", url("passes", { ...about, format: "ics" }), "pass.ics"),
  ].filter(Boolean));

  fill("sky", async () => skyPlot((await get("look", fine)).rows, place.site));
  fill("doppler", async () => {
    if (!downlink) return { picture: note("Type the downlink's frequency to see its shift.") };
    return curve((await get("doppler", { ...fine, downlink })).rows, (row) => row.downlink_shift_hz / 1000, "Doppler shift");
  });
  fill("margin", async () => {
    if (!linkName) return { picture: note(links.length ? "Choose a link." : "Add a link to the config file to see its margin.") };
    return curve((await get("link-series", { ...fine, link: linkName })).rows, (row) => row.margin_db, "Link margin");
  });
}

function remember(changes) {
  const { pass, satellite, place, links } = shown;
  save({ radio: { ...saved.radio, [who(pass)]: { ...saved.radio?.[who(pass)], ...changes } } });
  showPass(pass, satellite, place, links);
}

$("frequency-form").addEventListener("submit", (event) => event.preventDefault());
$("frequency").addEventListener("change", () => remember({ downlink: $("frequency").value.trim() }));
$("link").addEventListener("change", () => remember({ link: $("link").value }));
