// The panels that only list things: GEO satellites, reports and sources.

import { $, degrees, html, link, moment, note, now, span, table, who } from "./common.js";

export const OUTLOOK = { duration: "30d", max_separation: 1 };

export function showGeo(pointing, outages) {
  const outage = (row) => {
    const next = outages.find((each) => who(each) === who(row));
    if (!next) return html("span", { class: "soft" }, "none in 30 days");
    return html("span", { class: "warn" }, `${moment(next.start)}, ${span(1000 * next.duration_s)}`);
  };
  const columns = [
    ["Satellite", "", (row) => row.name],
    ["Azimuth", "number", (row) => degrees(row.azimuth_deg, 2)],
    ["Elevation", "number", (row) => degrees(row.elevation_deg, 2)],
    ["Skew", "number minor", (row) => degrees(row.skew_deg, 1)],
    ["Sun within 1°", "", outage],
  ];
  const rows = pointing.filter((row) => row.elevation_deg > 0).toSorted((a, b) => a.azimuth_deg - b.azimuth_deg);
  $("geo").replaceChildren(rows.length ? table(columns, rows) : note("No watched geostationary satellite is above the horizon."));
}

const entry = (...lines) => html("div", { class: "entry" }, lines.filter(Boolean).map((parts) => html("p", {}, parts)));
const toned = (kind, text) => html("span", { class: kind }, text);

function reportEntry(report) {
  const pages = report.files.filter((file) => file.endsWith(".html")).slice(0, 3);
  const made = (file) => file.replace(/.*-(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z\.html$/, "$1-$2-$3T$4:$5:$6Z");
  return entry(
    [html("b", {}, report.name), report.next_run && toned("soft", `next ${moment(report.next_run)}`)],
    report.last_run?.error && toned("bad", report.last_run.error),
    ...pages.map((file) => [
      link(moment(made(file)), file),
      link("CSV", file.replace(/html$/, "csv"), ""),
      link("Calendar", file.replace(/html$/, "ics"), ""),
    ]),
    !pages.length && toned("soft", "None made yet."),
  );
}

function stateOf(source) {
  if (source.error) return toned("bad", "● failing");
  if (source.doubt) return toned("warn", "● doubtful");
  if (source.overdue) return toned("warn", "● overdue");
  return source.last_success ? toned("good", "● good") : toned("soft", "● waiting");
}

function sourceEntry(source) {
  const age = source.newest_epoch ? `, newest ${span(now() - Date.parse(source.newest_epoch))} old` : "";
  return entry(
    [html("b", {}, source.name), stateOf(source)],
    toned("soft", `${source.objects.toLocaleString("en")} objects${age}`),
    source.ephemerides_end && toned("soft", `ephemerides of ${source.ephemerides} until ${moment(source.ephemerides_end)}`),
    source.next_due && toned("soft", `next refresh ${moment(source.next_due)}`),
    source.error && toned("bad", source.error),
    source.doubt && toned("warn", source.doubt),
  );
}

export function showStatus({ reports, sources, version }) {
  $("reports").replaceChildren(...(reports.length ? reports.map(reportEntry) : [note("The config file lists none.")]));
  $("sources").replaceChildren(...(sources.length ? sources.map(sourceEntry) : [note("The cache is empty.")]));
  $("version").textContent = `orbitsvc ${version}`;
}
