// Labels that overprint nothing. Each takes the first free place around its point, or is left out.

import { svg } from "./common.js";

const PLACES = [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];
const HEIGHT = 1.3; // of a line, in ems
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "100px system-ui, sans-serif" });

const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];

// `bounds` are the left, top, right and bottom; `marks` to keep clear of are each an x, a y and a radius.
export function labeller(bounds, size, marks) {
  const taken = marks.map(([x, y, r]) => [x - r, y - r, x + r, y + r]);
  const inside = (box) => box[0] >= bounds[0] && box[1] >= bounds[1] && box[2] <= bounds[2] && box[3] <= bounds[3];
  return (x, y, words) => {
    const [width, height] = [(size * ruler.measureText(words).width) / 100, size * HEIGHT];
    const boxes = [size / 2, size].flatMap((gap) => PLACES.map(([across, down]) => {
      const [left, top] = [x + across * (gap + width / 2) - width / 2, y + down * ((across ? 0 : gap) + height / 2) - height / 2];
      return [left, top, left + width, top + height];
    }));
    const free = boxes.find((box) => inside(box) && !taken.some((other) => overlap(box, other)));
    if (!free) return null;
    taken.push(free);
    return svg("text", { x: free[0], y: free[1] + size }, words);
  };
}
