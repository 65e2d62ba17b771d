// Asks the server for what the page shows. The result is the view, which the other modules draw.

import { get, who } from "./common.js";
import { filters } from "./filters.js";
import { findPlace } from "./place.js";
import { DAY_MS, iso, now, wholeSecond } from "./time.js";
import { watchedOf } from "./watch.js";

const MOST_SATELLITES = 100;
const LOOK_BACK_MS = 30 * 60e3; // so that a pass in progress is drawn from its rise

// A pass has `rise` and `set` as numbers, and a `key` that tells its satellite and station.
const timed = (row) => ({ ...row, rise: Date.parse(row.aos), set: Date.parse(row.los), key: JSON.stringify([who(row), row.station]) });
export const samePass = (a, b) => a?.key === b?.key && a?.set > b?.rise && a?.rise < b?.set;

async function findPasses(query, rowsOf) {
  const [{ next_passes: wanted, ...keep }, time] = [filters().keep, wholeSecond(now())];
  let end = time + DAY_MS;
  if (wanted) { // counted from now, however far ahead they lie; those of the look back would use up the count
    const next = await rowsOf("passes", { ...query, ...keep, next_passes: wanted, start: iso(time) });
    end = Math.max(time, ...next.map((row) => Date.parse(row.los))) + 60e3;
  }
  const rows = await rowsOf("passes", { ...query, ...keep, start: iso(time - LOOK_BACK_MS), end: iso(end) });
  return rows.map(timed).filter((pass) => pass.set > time).slice(0, wanted || undefined);
}

export async function gather(status) {
  const notices = new Set(status.demo ? ["This is the demo: its satellites are made up."] : []);
  const rowsOf = async (route, options) => {
    const { rows, warnings } = await get(route, options);
    warnings.forEach((warning) => notices.add(warning));
    return rows;
  };
  // What the server refuses costs only its own part of the page.
  const faults = {};
  const unless = (part, otherwise) => (error) => {
    if (![400, 413, 422].includes(error.status)) throw error;
    notices.add((faults[part] = error.message));
    return otherwise;
  };
  const watched = watchedOf(status);
  const listed = { satellite: watched.map((each) => each.pattern), limit: MOST_SATELLITES };
  const [place, satellites] = await Promise.all([
    findPlace().catch(unless("place", null)),
    watched.length || status.objects <= MOST_SATELLITES ? rowsOf("satellites", listed).catch(unless("satellites", [])) : [],
  ]);
  const [named, moving] = [satellites.map(who), satellites.filter((each) => each.orbit_class !== "GEO").map(who)];
  const mask = place?.sites.length === 1 ? place.sites[0].min_elevation_deg : null;
  const ahead = { satellite: named, start: iso(now() - 60e3), duration: "100m", footprint_elevation: mask };
  const [passes, tracks] = await Promise.all([
    place && moving.length ? findPasses({ satellite: moving, ...place.query }, rowsOf).catch(unless("passes", [])) : [],
    named.length ? get("track", ahead).then(({ rows }) => rows, unless("tracks", [])) : [],
  ]);
  return { status, place, watched, satellites, named, moving, passes, tracks, faults, notices: [...notices] };
}
