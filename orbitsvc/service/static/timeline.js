// The coming day: a lane for each satellite, and in it a strip for each station.

import { $, announce, count, degrees, html, put, svg, toned, who } from "./common.js";
import { isNight } from "./sun.js";
import { DAY_MS, clock, day, minute, now, ticks } from "./time.js";

const WIDTH = 1440; // a unit is a minute
const STRIP_PX = 7;
const COLOURS = 6;
const NIGHT_STEP = 4;
let bars = new Map(); // from each pass on show to its bar, in order of rising
let current = null;

function nightOf(site, start) {
  const dark = Array.from({ length: WIDTH / NIGHT_STEP }, (_, k) => isNight(start + (k + 0.5) * NIGHT_STEP * 60e3, site));
  const edge = (isDark, k) => (isDark === (dark[k - 1] ?? false) ? "" : isDark ? `M${k * NIGHT_STEP} 99V0` : `H${k * NIGHT_STEP}V99z`);
  return [...dark, false].map(edge).join("");
}

export function showTimeline({ passes, place }, chosen) {
  const [start, sites] = [now(), place?.sites ?? []];
  const today = passes.filter((pass) => pass.rise < start + DAY_MS);
  $("timeline-card").hidden = !today.length;
  const x = (time) => Math.min(Math.max((time - start) / 60e3, 0), WIDTH);
  const strip = (pass) => Math.max(sites.findIndex((site) => site.name === pass.station), 0);
  const hours = ticks(start, start + DAY_MS, 3 * 3600e3);
  const [grid, night] = [hours.map((time) => `M${x(time)} 0v${sites.length}`).join(""), sites.length === 1 && nightOf(sites[0], start)];
  bars = new Map(today.map((pass) => [pass, svg(
    "rect", { class: `bar s${strip(pass) % COLOURS}`, x: x(pass.rise), width: x(pass.set) - x(pass.rise), y: strip(pass) + 0.2, height: 0.6 },
    svg("title", {}, `${pass.name} at ${pass.station}, ${clock(pass.rise)} to ${clock(pass.set)}, up to ${degrees(pass.max_elevation_deg)}`),
  )]));

  const lane = (own) => {
    // A bar may be a pixel wide, so a tap takes the nearest.
    const onclick = ({ clientX, clientY }) => {
      const distance = (pass) => {
        const { left, right, top, bottom } = bars.get(pass).getBoundingClientRect();
        return Math.hypot(Math.max(left - clientX, clientX - right, 0), clientY - (top + bottom) / 2);
      };
      announce("choose", { pass: own.toSorted((a, b) => distance(a) - distance(b))[0], reveal: true });
    };
    const strips = svg(
      "svg", { viewBox: `0 0 ${WIDTH} ${sites.length}`, preserveAspectRatio: "none", onclick },
      night && svg("path", { class: "night", d: night }), svg("path", { class: "grid", d: grid }), own.map((pass) => bars.get(pass)),
    );
    const row = html("div", { class: "lane" }, html("span", {}, own[0].name), html("div", {}, strips));
    row.style.minHeight = `${STRIP_PX * sites.length}px`;
    return row;
  };
  const labels = hours.filter((time) => Math.abs(x(time) / WIDTH - 0.5) < 0.43).map((time) =>
    svg("text", { x: `${(100 * x(time)) / WIDTH}%`, y: 14, "text-anchor": "middle" }, minute(time) === "00:00" ? day(time) : minute(time)));
  const lanes = [...Map.groupBy(today, who).values()].sort(([a], [b]) => a.name.localeCompare(b.name, "en", { numeric: true }));
  put($("timeline"), html("div", { class: "lane axis" }, toned("soft", count(lanes.length, "satellite")), html("div", {}, svg("svg", {}, labels))), lanes.map(lane));
  put($("timeline-key"), sites.length > 1 ? sites.map((site, k) => html("span", {}, toned(`s${k % COLOURS}`, "■ "), site.name)) : `Shaded: night at ${place?.name}`);
  markBar(chosen);
}

export function markBar(chosen) {
  bars.get(current)?.classList.remove("chosen");
  bars.get((current = chosen))?.classList.add("chosen");
}

$("timeline").addEventListener("keydown", (event) => {
  const passes = [...bars.keys()];
  const pass = passes[passes.indexOf(current) + { ArrowRight: 1, ArrowLeft: -1 }[event.key]];
  if (!pass) return;
  event.preventDefault();
  announce("choose", { pass });
  bars.get(pass).scrollIntoView({ block: "nearest" });
});
