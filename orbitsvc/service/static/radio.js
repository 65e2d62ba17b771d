// How a satellite is worked: by the config and the cached transmitter records, unless the user has chosen otherwise here.

import { save, saved, who } from "./common.js";

export function radioOf({ satellites, status }, pass) {
  const satellite = satellites.find((each) => who(each) === who(pass)) ?? {};
  const own = saved.radio?.[who(pass)] ?? {};
  const transmitters = satellite.transmitters?.split("\n") ?? [];
  const query = { transmitter: transmitters.includes(own.transmitter) ? own.transmitter : null, downlink: own.downlink || null };
  const asSettled = !query.transmitter && !query.downlink;
  const [receiving, sending] = (asSettled && satellite.mode?.split("/")) || [];
  return {
    query,
    transmitters,
    transmitter: query.transmitter ?? (asSettled ? satellite.transmitter : null),
    nominalHz: query.transmitter ? null : satellite.downlink_hz,
    isTuned: !asSettled || Boolean(satellite.downlink_hz || satellite.uplink_hz),
    remarks: { downlink: [receiving], uplink: [sending ?? receiving, asSettled && satellite.tone_hz && `tone ${satellite.tone_hz.toFixed(1)} Hz`] },
    link: status.links.includes(own.link) ? own.link : satellite.link,
  };
}

export function setRadio(pass, changes) {
  save({ radio: { ...saved.radio, [who(pass)]: { ...saved.radio?.[who(pass)], ...changes } } });
}
