// Ranges and ticks.

import { clock, day, figure } from "./format.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const TIME_STEPS = [5, 10, 15, 30, MINUTE, 2 * MINUTE, 5 * MINUTE, 10 * MINUTE, 15 * MINUTE, 30 * MINUTE];
TIME_STEPS.push(HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR);

/** The least and the most of the numbers, apart by a margin even if they are all the same. */
export function extent(numbers, margin = 0) {
  let [least, most] = [Infinity, -Infinity];
  for (const number of numbers.flat(Infinity)) {
    if (Number.isFinite(number)) [least, most] = [Math.min(least, number), Math.max(most, number)];
  }
  if (least > most) return [0, 1];
  const size = Math.max(Math.abs(least), Math.abs(most));
  const room = most - least > 1e-9 * size ? (most - least) * margin : 0.01 * size || 1;
  return [least - room, most + room];
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => 1.3 * factor * power >= least);
}

/** About `count` pairs of position and label. */
export function numberTicks(range, count) {
  const [from, to] = [Math.min(...range), Math.max(...range)];
  return multiples(roundStep((to - from) / count), from, to).map((at) => [at, figure(at, 12)]);
}

export function timeTicks([from, to], count) {
  const least = (to - from) / count;
  const step = TIME_STEPS.find((each) => each >= least) ?? DAY * Math.ceil(least / DAY);
  const behindUtc = (at) => 60 * new Date(at * 1000).getTimezoneOffset();
  return multiples(step, from - behindUtc(from), to - behindUtc(to)).map((local) => {
    const at = local + behindUtc(local + behindUtc(local));
    if (local % DAY === 0) return [at, to - from > 180 * DAY ? day(at) : day(at).slice(5)];
    return [at, step < MINUTE ? clock(at) : clock(at).slice(0, 5)];
  });
}
