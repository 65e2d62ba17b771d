// Requests, elements and times. Text only ever enters the page as text nodes.

export const saved = JSON.parse(localStorage.getItem("orbitsvc") ?? "{}");
export function save(changes) {
  localStorage.setItem("orbitsvc", JSON.stringify(Object.assign(saved, changes)));
}

export function url(route, options = {}) {
  const pairs = Object.entries(options).flatMap(([key, value]) => [value ?? []].flat().map((each) => [key, each]));
  return `/v1/${route}?${new URLSearchParams(pairs)}`;
}

export async function get(route, options) {
  const reply = await fetch(url(route, options));
  const body = await reply.json();
  if (!reply.ok) throw Object.assign(new Error(body.detail), { status: reply.status });
  return body;
}

function build(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null) node.setAttribute(key, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

export const $ = (id) => document.getElementById(id);
export const html = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
export const note = (text, kind = "soft") => html("p", { class: kind }, text);
export const link = (text, href, download) => html("a", { href, download }, text);
export const line = (points) => points.map(([x, y], k) => `${k ? "L" : "M"}${x.toFixed(2)} ${y.toFixed(2)}`).join("");

// Each column is a heading, a class, and a function from a row to its cell.
export function table(columns, rows, attributesOf = () => ({})) {
  const head = html("tr", {}, columns.map(([heading, kind]) => html("th", { class: kind }, heading)));
  const cells = (row) => columns.map(([, kind, cell]) => html("td", { class: kind }, cell(row)));
  const body = rows.map((row) => html("tr", attributesOf(row), cells(row)));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, body));
}

// The server's clock rules, so that a wrong one here can't shift a countdown.
let skew = 0;
export const now = () => Date.now() + skew;
export function setClock(time) {
  skew = Date.parse(time) - Date.now();
}

export const iso = (time) => new Date(time).toISOString();
const written = (time, parts) =>
  new Date(time).toLocaleString("en-GB", { ...parts, timeZone: saved.local ? undefined : "UTC" });
export const minute = (time) => written(time, { hour: "2-digit", minute: "2-digit" });
export const clock = (time) => written(time, { timeStyle: "medium" });
export const day = (time) => written(time, { day: "numeric", month: "short" });
export const moment = (time) => `${day(time)} ${minute(time)}`;
export const degrees = (angle, digits = 0) => `${angle.toFixed(digits)}°`;

export function span(milliseconds) {
  const seconds = Math.max(0, Math.round(milliseconds / 1000));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const two = (value) => String(value).padStart(2, "0");
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  return hours ? `${hours}h ${two(minutes)}m` : minutes ? `${minutes}m ${two(seconds % 60)}s` : `${seconds}s`;
}

// What a row's satellite is asked for by: its number, or its name if it has none.
export const who = (row) => row?.norad_id ?? row?.name;
