// The panel of the chosen pass.

import { curve, skyPlot } from "./charts.js";
import { $, announce, compass, degrees, get, html, link, note, offer, put, url, who } from "./common.js";
import { filters } from "./filters.js";
import { lengthOf } from "./list.js";
import { siteOf } from "./place.js";
import { radioOf, setRadio } from "./radio.js";
import { clock, day, now, plusMinus } from "./time.js";
import { samePass } from "./view.js";

const LIGHT_KM_S = 299792.458;
const marks = new Map();
let shown = null;

async function fill(id, draw) {
  const turn = shown;
  const { picture, mark } = await draw().catch((error) => ({ picture: note(error.message, "bad") }));
  if (turn !== shown) return;
  put($(id), picture);
  $(id).classList.remove("stale");
  marks.set(id, mark);
  mark?.(now());
}

export function markPresent(time) {
  for (const mark of marks.values()) mark?.(time);
}

function dopplerChart(rows) {
  const leg = rows[0].downlink_hz ? "downlink" : "uplink";
  const shiftHz = (row) => row.downlink_shift_hz ?? (row.uplink_hz * row.range_rate_km_s) / LIGHT_KM_S;
  const errorHz = (row) => row[`${leg}_error_hz`] ?? 0;
  const { picture, mark } = curve(rows, (row) => shiftHz(row) / 1000, "Doppler shift", (row) => errorHz(row) / 1000);
  const worst = Math.ceil(Math.max(...rows.map(errorHz)));
  const remarks = [leg === "uplink" && "The uplink's correction.", worst && `Shaded: the timing error, up to ±${worst.toLocaleString("en")} Hz.`];
  return { picture: [picture, html("small", { class: "soft" }, remarks.filter(Boolean).join(" "))], mark };
}

function facts(pass) {
  const toward = (azimuth) => `${degrees(azimuth)} ${compass(azimuth)}`;
  return [
    pass.aos_clipped ? "Rose earlier" : `Rises ${clock(pass.aos)} at ${toward(pass.aos_azimuth_deg)}`,
    `peaks ${clock(pass.culmination)} at ${degrees(pass.max_elevation_deg)}`,
    pass.los_clipped ? "sets later" : `sets ${clock(pass.los)} at ${toward(pass.los_azimuth_deg)}`,
    `lasts ${lengthOf(pass)}`,
    pass.timing_error_s != null && `within ${plusMinus(pass.timing_error_s)}`,
    pass.trajectory === "ephemeris" && "from an ephemeris",
  ].filter(Boolean).join(" · ");
}

function showControls(radio, links, isNew) {
  if (isNew || document.activeElement !== $("frequency")) $("frequency").value = radio.query.downlink ?? "";
  $("frequency").placeholder = radio.nominalHz ? `${radio.nominalHz / 1e6}MHz` : "Downlink";
  const usual = radio.query.transmitter ? "The usual, if any" : (radio.transmitter ?? "Choose a transmitter…");
  offer($("transmitter"), [["", usual], ...radio.transmitters.map((text) => [text, text])], radio.query.transmitter ?? "");
  $("transmitter").hidden = radio.transmitters.length < 2 && (radio.isTuned || !radio.transmitters.length) && !radio.query.transmitter;
  offer($("link"), [...new Set([radio.link ?? "", ...links])].sort().map((name) => [name, name || "Choose…"]), radio.link ?? "");
  $("link").hidden = !links.length;
}

export function showPass(view, pass) {
  const isNew = !samePass(pass, shown?.pass);
  shown = pass && { pass };
  $("pass-card").hidden = !pass;
  if (!pass) return;
  if (isNew) for (const id of ["sky", "doppler", "margin"]) $(id).classList.add("stale");
  const [radio, { links }] = [radioOf(view, pass), view.status];
  const about = { satellite: who(pass), ...view.place.queryOf(pass), start: pass.aos, end: pass.los };
  const fine = { ...about, step: `${Math.max(1, Math.round(pass.duration_s / 400))}s` };
  const tuned = { ...fine, ...radio.query };
  $("pass-title").textContent = [pass.name, view.place.sites.length > 1 && pass.station, day(pass.aos)].filter(Boolean).join(" · ");
  $("pass-facts").textContent = facts(pass);
  showControls(radio, links, isNew);
  put(
    $("pass-links"),
    link("Pointing CSV", url("look", { ...fine, format: "csv" }), "pointing.csv"),
    radio.isTuned && [
      link("Doppler CSV", url("doppler", { ...tuned, format: "csv" }), "doppler.csv"),
      link("gr-satellites", url("doppler", { ...tuned, format: "gr-satellites" }), "doppler.txt"),
      link("CHIRP", url("doppler", { ...about, ...radio.query, channel_step: "5kHz", format: "chirp" }), "chirp.csv"),
    ],
    radio.link && link("Margin CSV", url("link-series", { ...fine, link: radio.link, format: "csv" }), "margin.csv"),
    link("Calendar", url("passes", { ...about, alarm: filters().alarm, format: "ics" }), "pass.ics"),
  );

  fill("sky", async () => skyPlot((await get("look", fine)).rows, pass, siteOf(view.place, pass)));
  fill("doppler", async () => {
    if (radio.isTuned) return dopplerChart((await get("doppler", tuned)).rows);
    return { picture: note(`${radio.transmitters.length ? "Choose a transmitter, or type" : "Type"} the downlink's frequency, such as 437.8MHz, to see its shift.`) };
  });
  fill("margin", async () => {
    if (!radio.link) return { picture: note(links.length ? "Choose a link." : "Add a link to the config file to see its margin.") };
    return curve((await get("link-series", { ...fine, link: radio.link })).rows, (row) => row.margin_db, "Link margin");
  });
}

// In one column the panel is far from the list, so the focus goes with the eye, and a button leads back.
export function revealPass() {
  const isFar = $("back").offsetParent !== null;
  $("pass-card").scrollIntoView({ block: isFar ? "start" : "nearest" });
  if (isFar) $("pass-card").focus({ preventScroll: true });
}

function remember(changes) {
  setRadio(shown.pass, changes);
  announce("choose", { pass: shown.pass });
}

$("frequency-form").addEventListener("submit", (event) => event.preventDefault());
$("frequency").addEventListener("change", () => remember({ downlink: $("frequency").value.trim() }));
$("transmitter").addEventListener("change", () => remember({ transmitter: $("transmitter").value, downlink: "" }));
$("link").addEventListener("change", () => remember({ link: $("link").value }));
