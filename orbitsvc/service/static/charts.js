// A pass's sky plot, and its curves against time. Each gives its picture and a function that marks the present.

import { line, svg } from "./common.js";
import { labeller } from "./labels.js";
import { minute, ticks } from "./time.js";

const text = (x, y, words, anchor = "middle") => svg("text", { x, y, "text-anchor": anchor }, words);

function inSky(azimuth, elevation) {
  const [radius, angle] = [(100 * (90 - elevation)) / 90, (azimuth * Math.PI) / 180];
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

function maskOf(site) {
  const horizon = (site?.horizon ?? []).map(([azimuth, elevation]) => [(azimuth + 360) % 360, elevation]);
  const points = [-360, 0, 360].flatMap((turn) => horizon.toSorted((a, b) => a[0] - b[0]).map(([x, y]) => [x + turn, y]));
  return Array.from({ length: 361 }, (_, azimuth) => {
    const next = points.findIndex(([x]) => x > azimuth);
    const [a, b] = [points[next - 1], points[next]];
    const height = b ? a[1] + ((b[1] - a[1]) * (azimuth - a[0])) / (b[0] - a[0]) : 0;
    return inSky(azimuth, Math.max(height, site?.min_elevation_deg ?? 0, 0));
  });
}

export function skyPlot(rows, pass, site) {
  const points = rows.map((row) => inSky(row.azimuth_deg, row.elevation_deg));
  const rim = Array.from({ length: 181 }, (_, k) => inSky(2 * k, 0));
  const dot = svg("circle", { class: "satellite up", r: 0 });
  const letters = [..."NESW"].map((letter, k) => [letter, ...inSky(90 * k, -9)]);
  const taken = [...points.map(([x, y]) => [x, y, 2]), ...letters.map(([, x, y]) => [x, y, 7])];
  const label = labeller([-118, -118, 118, 118], 11, taken);
  const picture = svg(
    "svg", { viewBox: "-118 -118 236 236", role: "img", "aria-label": "The pass across the sky" },
    svg("path", { class: "mask", d: line(rim) + line(maskOf(site)) }),
    [100, 200 / 3, 100 / 3].map((r) => svg("circle", { class: "grid", r })),
    svg("path", { class: "grid", d: "M-100 0h200M0 -100v200" }),
    letters.map(([letter, x, y]) => text(x, y + 4, letter)),
    svg("path", { class: "curve", d: line(points) }),
    svg("circle", { class: "satellite", cx: points[0][0], cy: points[0][1], r: 3.5 }),
    !pass.aos_clipped && label(...points[0], "rises"), !pass.los_clipped && label(...points.at(-1), "sets"),
    label(...inSky(0, 30), "30°"), label(...inSky(0, 60), "60°"), dot,
  );
  const mark = (time) => {
    const next = rows.findIndex((row) => Date.parse(row.time) > time);
    const [cx, cy] = points[Math.max(next, 0)];
    for (const [key, value] of Object.entries({ cx, cy, r: next > 0 ? 5 : 0 })) dot.setAttribute(key, value);
  };
  return { picture, mark };
}

const multiples = (low, high, step) =>
  Array.from({ length: Math.floor(high / step) - Math.ceil(low / step) + 1 }, (_, k) => (Math.ceil(low / step) + k) * step);

// Being early or late only slides a curve, so its band barely leaves the curve's own range.
function edges(values, errors) {
  const beyond = Math.max(errors[0], errors.at(-1));
  const [least, most] = [Math.min(...values) - beyond, Math.max(...values) + beyond];
  return [-1, 1].map((sign) => values.map((value, k) => Math.min(Math.max(value + sign * errors[k], least), most)));
}

export function curve(rows, valueOf, name, errorOf = () => 0) {
  const [times, values] = [rows.map((row) => Date.parse(row.time)), rows.map(valueOf)];
  const [lower, upper] = edges(values, rows.map(errorOf));
  const [least, most] = [Math.min(0, ...lower), Math.max(0, ...upper)];
  const decade = 10 ** Math.floor(Math.log10((most - least) / 4 || 1));
  const step = decade * [1, 2, 5, 10].find((factor) => (most - least) / (decade * factor) <= 6);
  const [low, high] = [Math.floor(least / step) * step, Math.ceil(most / step) * step || step];
  const x = (time) => 40 + (305 * (time - times[0])) / (times.at(-1) - times[0] || 1);
  const y = (value) => 205 - (195 * (value - low)) / (high - low);
  const tick = 60e3 * ([1, 2, 5, 10, 30, 60, 180].find((each) => times.at(-1) - times[0] <= 5.5 * 60e3 * each) ?? 360);
  const along = (heights) => times.map((time, k) => [x(time), y(heights[k])]);
  const cursor = svg("path", { class: "cursor" });
  const picture = svg(
    "svg", { viewBox: "0 0 360 230", role: "img", "aria-label": name },
    multiples(low - step / 2, high + step / 2, step).flatMap((value) => [
      svg("path", { class: value ? "grid" : "zero", d: `M40 ${y(value)}h305` }),
      text(34, y(value) + 4, String(Number(value.toPrecision(6))), "end"),
    ]),
    ticks(times[0], times.at(-1), tick).map((time) => text(x(time), 223, minute(time))),
    rows.some(errorOf) && svg("path", { class: "band", d: `${line([...along(lower), ...along(upper).reverse()])}z` }),
    svg("path", { class: "curve", d: line(along(values)) }),
    cursor,
  );
  const mark = (time) => cursor.setAttribute("d", time > times[0] && time < times.at(-1) ? `M${x(time)} 10v195` : "");
  return { picture, mark };
}
