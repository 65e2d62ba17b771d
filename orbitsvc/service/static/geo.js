// Geostationary satellites: where to point, and the next sun outage and eclipse.

import { $, degrees, get, html, note, put, table, toned, who } from "./common.js";
import { DAY_MS, clock, day, iso, moment, now, span } from "./time.js";

const NEAR_DAYS = 14; // for which elements can be trusted
const FAR_DAYS = 200; // which always reaches the next season
const LEAST_LOSS = "1dB";
const SEPARATION_DEG = 1; // what counts as an outage where no link gives a dish
const INCLINED_DEG = 1;
const OUTLOOK_MS = 3600e3;
let outlook = {};
let turn = 0;

// SGP4 knows nothing of station keeping, so months ahead a slot stands in for a satellite that is held in one.
const isHeld = (satellite) => satellite.longitude_deg != null && satellite.inclination_deg < INCLINED_DEG;
const tenths = (east) => (Math.round(10 * east) + 3600) % 3600;
const slotOf = (satellite) => `GEO ${(((tenths(satellite.longitude_deg) + 1800) % 3600) - 1800) / 10}`;
const isSlotOf = (satellite, row) =>
  row.norad_id == null && tenths(parseFloat(row.name.slice(4)) * (row.name.endsWith("W") ? -1 : 1)) === tenths(satellite.longitude_deg);

// Each satellite's events, as a map from `who`. Those of the far search are marked as rough.
// Where an ephemeris or an orbit ends, one that is marked as unknown stands for whatever comes later.
async function eventsOf(route, satellites, query) {
  const ask = async (names, days) => {
    if (!names.length) return [];
    const { rows, skipped } = await get(route, { satellite: [...new Set(names)], ...query, start: iso(now()), duration: `${days}d` });
    const ends = skipped.map(({ norad_id, name, time }) => ({ norad_id: norad_id < 0 ? null : norad_id, name, start: time, unknown: true }));
    return [...rows, ...ends].sort((a, b) => Date.parse(a.start) - Date.parse(b.start));
  };
  const [held, free] = [satellites.filter(isHeld), satellites.filter((each) => !isHeld(each))];
  const near = await ask(satellites.map(who), NEAR_DAYS);
  const [ofSlots, ofFree] = [await ask(held.map(slotOf), FAR_DAYS), await ask(free.map(who), FAR_DAYS)];
  const beyond = now() + NEAR_DAYS * DAY_MS;
  return satellites.map((satellite) => {
    const own = (row) => who(row) === who(satellite);
    const far = isHeld(satellite) ? ofSlots.filter((row) => isSlotOf(satellite, row)) : ofFree.filter(own);
    const later = far.filter((row) => Date.parse(row.start) > beyond).map((row) => ({ ...row, rough: satellite.epoch != null || satellite.trajectory === "ephemeris" }));
    return [who(satellite), [...near.filter(own), ...later]];
  });
}

async function findOutlook(satellites, place) {
  const outages = [];
  for (const [link, own] of Map.groupBy(satellites, (each) => each.link)) {
    const byAngle = () => eventsOf("sun-transits", own, { ...place.query, max_separation: SEPARATION_DEG });
    const noDish = (error) => (error.status === 400 ? byAngle() : Promise.reject(error));
    outages.push(...(await (link ? eventsOf("sun-transits", own, { ...place.query, link, min_loss: LEAST_LOSS }).catch(noDish) : byAngle())));
  }
  return { outages: new Map(outages), eclipses: new Map(await eventsOf("eclipses", satellites, {})) };
}

function nextOf(events, row) {
  if (!events) return toned("soft", "…");
  const next = events.get(who(row))?.find((each) => (each.station ?? row.station) === row.station && (each.unknown || Date.parse(each.end) > now()));
  if (!next) return toned("soft", `none in ${FAR_DAYS} days`);
  if (next.unknown) return toned("warn", `not known after ${moment(next.start)}`);
  const depth = next.cn_loss_db != null ? `, ${next.cn_loss_db.toFixed(1)} dB` : next.station ? `, Sun within ${SEPARATION_DEG}°` : "";
  if (next.rough) return `about ${moment(next.start)}`;
  const when = next.start_clipped || Date.parse(next.start) <= now() ? `now, until ${clock(next.end)}` : `${day(next.start)} ${clock(next.start)} for ${span(1000 * next.duration_s)}`;
  return toned(Date.parse(next.start) < now() + DAY_MS ? "warn" : "", when + depth);
}

function draw(pointing, satellites, place, { outages, eclipses }) {
  const about = (row) => {
    const { longitude_deg: east, age_days: age, epoch } = satellites.find((each) => who(each) === who(row));
    const parts = [epoch && east != null && `${degrees(Math.abs(east), 1)}${east < 0 ? "W" : "E"}`, place.sites.length > 1 && row.station];
    return [row.name, " ", html("small", {}, parts.filter(Boolean).join(" · "), age > NEAR_DAYS && toned("warn", ` elements ${Math.floor(age)} days old`))];
  };
  const columns = [
    ["Satellite", "", about],
    ["Azimuth", "number", (row) => degrees(row.azimuth_deg, 2)],
    ["Elevation", "number", (row) => degrees(row.elevation_deg, 2)],
    ["Skew", "number skew", (row) => degrees(row.skew_deg, 1)],
    ["Next sun outage", "event", (row) => nextOf(outages, row)],
    ["Next eclipse", "event", (row) => nextOf(eclipses, row)],
  ];
  const rows = pointing.filter((row) => row.elevation_deg > 0).toSorted((a, b) => a.station.localeCompare(b.station) || a.azimuth_deg - b.azimuth_deg);
  const hidden = satellites.filter((each) => !rows.some((row) => who(row) === who(each))).map((each) => each.name);
  put($("geo"), rows.length > 0 && table(columns, rows), hidden.length > 0 && note(`Not above the horizon: ${hidden.join(", ")}`));
}

export async function showGeo({ satellites: all, place }) {
  const [own, satellites] = [++turn, all.filter((each) => each.orbit_class === "GEO")];
  $("geo-card").hidden = !place || !satellites.length;
  if ($("geo-card").hidden) return;
  try {
    const pointing = (await get("point", { satellite: satellites.map(who), ...place.query, start: iso(now()) })).rows;
    if (own !== turn) return;
    const seen = satellites.filter((each) => pointing.some((row) => who(row) === who(each) && row.elevation_deg > 0));
    const key = JSON.stringify([seen.map((each) => [who(each), each.epoch]), place.query, Math.floor(now() / OUTLOOK_MS)]);
    if (key !== outlook.key) {
      draw(pointing, satellites, place, {});
      outlook = { key, found: findOutlook(seen, place) };
    }
    const found = await outlook.found;
    if (own === turn) draw(pointing, satellites, place, found);
  } catch (error) {
    if (own !== turn) return;
    outlook = {};
    put($("geo"), note(error.message, "bad"));
  }
}
