// The form of filters. The server reads and applies them, so they mean what they do on the command line.

import { $, change, saved } from "./common.js";
import { zone } from "./time.js";

const form = $("filters");

// As query parameters. The alarm is apart, since only a calendar takes it.
export function filters() {
  const { sky, light, alarm, ...keep } = saved.filters ?? {};
  for (const flag of [sky, light].filter(Boolean)) keep[flag] = true;
  return { keep: keep.hours ? { ...keep, tz: zone() } : keep, alarm };
}

function summarise() {
  const set = Object.keys(saved.filters ?? {}).filter((name) => name !== "alarm").length;
  $("filter-summary").textContent = set ? `Filters: ${set} in force` : "Filters";
  $("filter-summary").classList.toggle("set", set > 0);
}

function apply(entries) {
  change({ filters: Object.fromEntries(entries.map(([name, text]) => [name, text.trim()]).filter(([, text]) => text)) });
  summarise();
}

for (const field of form.querySelectorAll("[name]")) field.value = saved.filters?.[field.name] ?? "";
summarise();
form.addEventListener("change", () => apply([...new FormData(form)]));
form.addEventListener("reset", () => apply([]));
