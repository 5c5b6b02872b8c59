// Numbers and times as people read them. Times are shown in the browser's zone, with the year first.

export const seconds = (moment) => (typeof moment === "number" ? moment : Date.parse(moment) / 1000);

const two = (number) => String(number).padStart(2, "0");

export function day(moment) {
  const date = new Date(seconds(moment) * 1000);
  return `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
}

export function clock(moment) {
  const date = new Date(seconds(moment) * 1000);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(":");
}

export const when = (moment) => `${day(moment)} ${clock(moment)}`;

export function duration(span) {
  const units = [
    ["days", 86400],
    ["h", 3600],
    ["min", 60],
  ];
  const [unit, size] = units.find(([, size]) => span >= 2 * size) ?? ["s", 1];
  return `${Math.round(Math.max(0, span) / size)} ${unit}`;
}

export function figure(number, digits = 4) {
  if (!Number.isFinite(number)) return "–";
  const rounded = Number(number.toPrecision(digits));
  const extreme = rounded !== 0 && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e7);
  return extreme ? rounded.toExponential() : String(rounded);
}

export const signed = (number, digits = 2) => (number > 0 ? "+" : "") + figure(number, digits);

/** A value and the half-width of its interval, the latter to two digits and the former to the same place. */
export function estimate({ value, low, high }) {
  const half = (high - low) / 2;
  if (!(half > 0)) return { value: figure(value), half: null };
  const places = Math.max(0, 1 - Math.floor(Math.log10(half)));
  if (places > 6 || Math.abs(value) >= 1e7) return { value: figure(value, 5), half: figure(half, 2) };
  return { value: value.toFixed(places), half: half.toFixed(places) };
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);

/** With its day, unless that is today. */
export const recently = (moment) => (day(moment) === day(Date.now() / 1000) ? clock(moment) : when(moment));

export function range({ low, high }) {
  if (low === null) return high === null ? "" : `at most ${high}`;
  return high === null ? `at least ${low}` : `${low} to ${high}`;
}
