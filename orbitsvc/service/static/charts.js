// A pass's sky plot, and its curves against time. Each gives its picture and a function that marks the present.

import { line, minute, svg } from "./common.js";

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

export function skyPlot(rows, site) {
  const points = rows.map((row) => inSky(row.azimuth_deg, row.elevation_deg));
  const rim = Array.from({ length: 181 }, (_, k) => inSky(2 * k, 0));
  const dot = svg("circle", { class: "satellite up", r: 0 });
  // Beside the end of a track that runs north or south, and otherwise above it.
  const label = ([x, y], words) => (Math.abs(y) > Math.abs(x) ? text(x - 7, y * 0.92 + 4, words, "end") : text(x * 0.85, y - 8, words));
  const picture = svg(
    "svg", { viewBox: "-118 -118 236 236", role: "img", "aria-label": "The pass across the sky" },
    svg("path", { class: "mask", d: line(rim) + line(maskOf(site)) }),
    [100, 200 / 3, 100 / 3].map((r) => svg("circle", { class: "grid", r })),
    svg("path", { class: "grid", d: "M-100 0h200M0 -100v200" }),
    [..."NESW"].map((letter, k) => text(inSky(90 * k, -9)[0], inSky(90 * k, -9)[1] + 4, letter)),
    text(3, -56, "30°", "start"), text(3, -23, "60°", "start"),
    svg("path", { class: "curve", d: line(points) }),
    svg("circle", { class: "satellite", cx: points[0][0], cy: points[0][1], r: 3.5 }),
    label(points[0], "rises"), label(points.at(-1), "sets"), dot,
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

export function curve(rows, valueOf, name) {
  const [times, values] = [rows.map((row) => Date.parse(row.time)), rows.map(valueOf)];
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  const decade = 10 ** Math.floor(Math.log10((most - least) / 4 || 1));
  const step = decade * [1, 2, 5, 10].find((factor) => (most - least) / (decade * factor) <= 6);
  const [low, high] = [Math.floor(least / step) * step, Math.ceil(most / step) * step || step];
  const x = (time) => 40 + (305 * (time - times[0])) / (times.at(-1) - times[0] || 1);
  const y = (value) => 205 - (195 * (value - low)) / (high - low);
  const tick = 60e3 * ([1, 2, 5, 10, 30, 60, 180].find((each) => times.at(-1) - times[0] <= 5.5 * 60e3 * each) ?? 360);
  const cursor = svg("path", { class: "cursor" });
  const picture = svg(
    "svg", { viewBox: "0 0 360 230", role: "img", "aria-label": name },
    multiples(low - step / 2, high + step / 2, step).flatMap((value) => [
      svg("path", { class: value ? "grid" : "zero", d: `M40 ${y(value)}h305` }),
      text(34, y(value) + 4, String(Number(value.toPrecision(6))), "end"),
    ]),
    multiples(times[0], times.at(-1), tick).map((time) => text(x(time), 223, minute(time))),
    svg("path", { class: "curve", d: line(times.map((time, k) => [x(time), y(values[k])])) }),
    cursor,
  );
  const mark = (time) => cursor.setAttribute("d", time > times[0] && time < times.at(-1) ? `M${x(time)} 10v195` : "");
  return { picture, mark };
}
