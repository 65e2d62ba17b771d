// The world map: tracks, footprints and the station, on plain latitude and longitude.

import { $, line, now, svg, who } from "./common.js";

const EARTH_RADIUS_KM = 6378.137;
const RADIANS = Math.PI / 180;
const MOST_LABELS = 12;
const [ground, moving] = [svg("g", {}), svg("g", {})];
let tracks = new Map();

const wrap = (east) => east - 360 * Math.round(east / 360);

// Longitudes run on past the date line, and each shape is drawn three times, a turn apart.
function unwrapped(points) {
  let last = points[0][0];
  return points.map(([east, north]) => [(last += wrap(east - last)), -north]);
}
const thrice = (points) => [-360, 0, 360].map((turn) => line(points.map(([x, y]) => [x + turn, y]))).join("");

function footprint({ east, north, radius }) {
  const [latitude, arc] = [north * RADIANS, radius / EARTH_RADIUS_KM];
  const rim = unwrapped(Array.from({ length: 181 }, (_, k) => {
    const bearing = 2 * k * RADIANS;
    const sine = Math.sin(latitude) * Math.cos(arc) + Math.cos(latitude) * Math.sin(arc) * Math.cos(bearing);
    const turn = Math.atan2(Math.sin(bearing) * Math.sin(arc) * Math.cos(latitude), Math.cos(arc) - Math.sin(latitude) * sine);
    return [east + turn / RADIANS, Math.asin(sine) / RADIANS];
  }));
  const [first, last, pole] = [rim[0][0], rim.at(-1)[0], north > 0 ? -90 : 90];
  return thrice(Math.abs(last - first) > 180 ? [...rim, [last, pole], [first, pole]] : rim);
}

function position(track, time) {
  const next = track.findIndex((point) => point.time > time);
  if (next < 1) return null;
  const [a, b] = [track[next - 1], track[next]];
  const share = (time - a.time) / (b.time - a.time);
  const east = wrap(a.east + share * wrap(b.east - a.east));
  return { ...a, east, north: a.north + share * (b.north - a.north), next };
}

export async function drawGround() {
  const rings = await (await fetch("/static/land.json")).json();
  const meridians = [-150, -120, -90, -60, -30, 0, 30, 60, 90, 120, 150].map((east) => `M${east} -90v180`);
  const parallels = [-60, -30, 0, 30, 60].map((north) => `M-180 ${north}h360`);
  ground.replaceChildren(
    svg("path", { class: "land", d: rings.map((ring) => line(ring.map(([east, north]) => [east, -north]))).join("") }),
    svg("path", { class: "grid", d: [...meridians, ...parallels].join("") }),
  );
  $("map").replaceChildren(ground, moving);
}

export function setTracks(rows) {
  const points = rows.map((row) => ({
    id: who(row), name: row.name, time: Date.parse(row.time),
    east: row.longitude_deg, north: row.latitude_deg, radius: row.footprint_radius_km,
  }));
  tracks = Map.groupBy(points, (point) => point.id);
}

export function drawSatellites(site, up, chosen) {
  const [areas, paths, marks, few] = [[], [], [], tracks.size <= MOST_LABELS];
  for (const [id, track] of tracks) {
    const here = position(track, now());
    if (!here) continue;
    const state = id === chosen ? "chosen" : up.has(id) ? "up" : "";
    const shown = id === chosen || few || (up.has(id) && up.size <= MOST_LABELS);
    const ahead = [here, ...track.slice(here.next, id === chosen || few ? undefined : here.next + 8)];
    paths.push(svg("path", { class: `track ${state}`, d: thrice(unwrapped(ahead.map((at) => [at.east, at.north]))) }));
    marks.push(svg("circle", { class: `satellite ${state}`, cx: here.east, cy: -here.north, r: state ? 1.7 : 1.1 }, svg("title", {}, here.name)));
    if (!shown) continue;
    if (state) areas.push(svg("path", { class: `footprint ${state}`, d: footprint(here) }));
    const [left, y] = [here.east > 130, Math.min(Math.max(-here.north - 2, -83), 88)];
    marks.push(svg("text", { x: here.east + (left ? -3 : 3), y, "text-anchor": left ? "end" : "start" }, here.name));
  }
  if (site) marks.push(svg("path", { class: "site", d: `M${wrap(site.longitude_deg)} ${-site.latitude_deg - 2.6}l2.4 4.2h-4.8z` }));
  moving.replaceChildren(...areas, ...paths, ...marks);
}
