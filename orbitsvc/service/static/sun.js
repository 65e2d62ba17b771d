// Where the Sun is, for shading alone: the Astronomical Almanac's short formulas, good to about 0.01°.

import { wrap } from "./common.js";

const RADIANS = Math.PI / 180;
const [sin, cos] = [Math.sin, Math.cos].map((of) => (angle) => of(angle * RADIANS));

export function beneathSun(time) {
  const days = (time - Date.UTC(2000, 0, 1, 12)) / 86400e3;
  const anomaly = 357.528 + 0.9856003 * days;
  const longitude = 280.46 + 0.9856474 * days + 1.915 * sin(anomaly) + 0.02 * sin(2 * anomaly);
  const obliquity = 23.439 - 4e-7 * days;
  const ascension = Math.atan2(cos(obliquity) * sin(longitude), cos(longitude)) / RADIANS;
  return { east: wrap(ascension - 280.46062 - 360.98564737 * days), north: Math.asin(sin(obliquity) * sin(longitude)) / RADIANS };
}

export function isNight(time, { latitude_deg: north, longitude_deg: east }) {
  const sun = beneathSun(time);
  return sin(north) * sin(sun.north) + cos(north) * cos(sun.north) * cos(east - sun.east) < sin(-0.833);
}
