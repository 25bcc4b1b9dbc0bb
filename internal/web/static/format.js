// Numbers and times as text, and the ticks of an axis. An x is milliseconds since 1970, or an offset.

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e15)) return value.toExponential(1);
  return size >= 1e4 ? compact.format(value) : String(Number(value.toPrecision(size >= 1000 ? 4 : digits)));
}

export const count = (n, one, many = `${one}s`) => `${n.toLocaleString('en')} ${n === 1 ? one : many}`;

// A score is rounded down, so that one which misses a threshold never looks as if it met it.
export const closeness = (match) => (match.score === undefined ? `distance ${number(match.distance)}` : `score ${(Math.floor(1000 * match.score) / 1000).toFixed(3)}`);

const iso = (x) => new Date(x).toISOString();

export const moment = (x, timed) => (timed ? iso(x).replace('T', ' ').replace(/(:00)?\.000Z$|Z$/, '') : String(Math.round(x)));

export function period({ from, to }, timed) {
  const [first, last] = [moment(from, timed), moment(to, timed)];
  return `${first} to ${timed && first.slice(0, 10) === last.slice(0, 10) ? last.slice(11) : last}`;
}

const [second, minute, hour, day] = [1e3, 6e4, 36e5, 864e5];

export function duration(ms) {
  const [unit, name] = [[day, 'd'], [hour, 'h'], [minute, 'min'], [second, 's']].find(([u]) => ms >= 2 * u) ?? [1, 'ms'];
  return `${number(ms / unit)} ${name}`;
}

const timeSteps = [[second, 1, 2, 5, 15, 30], [minute, 1, 2, 5, 15, 30], [hour, 1, 2, 3, 6, 12], [day, 1, 2, 4, 7, 14, 28]]
  .flatMap(([unit, ...multiples]) => multiples.map((n) => n * unit));

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return power * [1, 2, 5, 10].find((n) => n * power >= least);
}

const date = new Intl.DateTimeFormat('en', { month: 'short', day: 'numeric', timeZone: 'UTC' });

function tickText(x, step) {
  if (step > 28 * day) return iso(x).slice(0, 10);
  if (x % day === 0) return date.format(x);
  return iso(x).slice(step < second ? 14 : 11, step < second ? 23 : step < minute ? 19 : 16);
}

/** Returns at most so many round places in a span, each with its text. */
export function ticks({ from, to }, timed, most) {
  const least = (to - from) / most;
  let step = roundStep(least);
  if (timed && least > 500) step = timeSteps.find((s) => s >= least) ?? day * roundStep(least / day);
  const all = [];
  for (let x = Math.ceil(from / step) * step; x <= to; x += step) all.push({ x, text: timed ? tickText(x, step) : String(x) });
  return all;
}
