// The command that does what a view does, for a POSIX shell.

import { $, copy, html } from './dom.js';
import { options } from './state.js';

let setup;

export const configure = (given) => (setup = given);

// A pasted control character could end the line or drive the terminal, so it is spelled out.
function quote(word) {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  if (!/\p{Cc}/u.test(word)) return `'${word.replaceAll("'", "'\\''")}'`;
  const escape = (c) => [...new TextEncoder().encode(c)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('');
  return `$'${word.replace(/[\p{Cc}'\\!]/gu, escape)}'`;
}

const words = (...all) => all.flat(Infinity).filter(Boolean).map(quote).join(' ');

function flag(name, value) {
  if (value === undefined || value === '') return [];
  return String(value).startsWith('-') ? `--${name}=${value}` : [`--${name}`, String(value)];
}

const flags = (fields) => Object.entries(fields).map(([name, value]) => flag(name.replaceAll('_', '-'), value));

const argument = (set) => (set.startsWith('-') && set !== '-' ? `./${set}` : set);

function curl(path, body) {
  const token = $('login') ? ' -H "Authorization: Bearer $SDTW_WEB_TOKEN"' : '';
  return `curl${token} ${words(new URL(`api/v1/${path}`, location.href).href, body && ['-d', JSON.stringify(body)])}`;
}

const sets = (listing) => [...new Set(listing.series.map((series) => series.set))];

const reading = (listing, series) =>
  [listing.flags, sets(listing).some((set) => set.startsWith('promql:')) && [setup.prometheusFlags, flag('prometheus-step', series.step)]];

const query = (series, [from, to]) => [argument(series.set), flags({ query: series.name, from, to })];

const points = () => [setup.counterFlags, setup.maxGap !== 10 && flag('max-gap', setup.maxGap)];

/** A command has one --in, so several files take a line each. */
const overEachSet = (listing, series, head, tail) =>
  sets(listing).map((set) => words(head, flags({ in: argument(set), in_from: listing.from, in_to: listing.to }), tail, reading(listing, series), points())).join('\n');

const get = (listing, series) => words('sdtw', 'get', flag('collection', listing.collection), '-o', 'csv', setup.deploymentFlags, '--', series.name);

function detail(series, { average, step }) {
  if (average === 1) return {};
  return series.timed ? { step } : { average };
}

// Where the deployment is closed, a command for NATS would reach another one. The API stands in where it can.

export function open(listing) {
  if (listing.collection && setup.closed) return curl(`series?collection=${listing.collection}`);
  if (listing.collection) return words('sdtw', 'ls', flag('collection', listing.collection), setup.deploymentFlags);
  return words('sdtw', 'web', sets(listing).map(argument), flags({ from: listing.from, to: listing.to }), reading(listing, listing.series[0]));
}

export function find(listing, series, found, threshold) {
  const [range, rate] = [[found.rawFrom, found.shape.range[1]], listing.series.some((one) => one.rate)];
  if (!listing.collection) return overEachSet(listing, series, ['sdtw', 'find', query(series, range)], [flags({ ...options(), ...threshold, ...detail(series, found) }), rate && '--rate']);
  return curl('find', {
    collection: listing.collection, selector: listing.selector || undefined, query: { id: series.name, from: range[0], to: range[1] },
    ...options(), ...threshold, ...detail(series, found), rate: rate || undefined,
  });
}

export function related(listing, series, [from, to]) {
  const others = { ...listing, series: listing.series.filter((one) => one !== series) };
  if (!listing.collection) return overEachSet(others, series, ['sdtw', 'related', query(series, [from, to])], '--mirror');
  const { collection, selector } = listing;
  if (setup.closed) return curl('related', { collection, selector: selector || undefined, query: { id: series.name, from, to }, mirror: true });
  return words('sdtw', 'related', flags({ collection, selector, from, to }), '--mirror', points(), setup.deploymentFlags, '--', series.name);
}

export function watch(listing, series, found, pattern) {
  if (setup.closed) return '';
  const tail = [series.rate && ['--rate', setup.counterFlags], setup.deploymentFlags];
  if (!listing.collection) return words('sdtw', 'watch', 'add', query(series, [found.rawFrom, found.shape.range[1]]), flags({ ...pattern, ...detail(series, found) }), reading(listing, series), tail);
  const [first, to] = found.shape.offsets;
  const cut = { from: series.rate ? Math.max(first - 1, 0) : first, to, step: pattern.step ?? series.step, average: found.average > 1 ? found.average : undefined };
  return `${get(listing, series)} | ${words('sdtw', 'watch', 'add', '-', flags({ ...pattern, ...cut }), tail)}`;
}

export function replay(listing, label, step) {
  const tail = [flag('label', `replay=${label}`), setup.deploymentFlags];
  const send = (set) => {
    const series = listing.series.find((one) => one.set === set);
    return words('sdtw', 'watch', 'send', argument(set), flags({ from: listing.from, to: listing.to }), !series.timed && flag('step', step), reading(listing, series), tail);
  };
  return listing.collection || setup.closed ? '' : sets(listing).map(send).join('\n');
}

export function plot(listing, [x, y], { stretches, radius }, band) {
  const [[from, to], [in_from, in_to]] = stretches.map((stretch) => (listing.collection ? stretch.offsets : stretch.range));
  const tail = [flags({ from, to, in_from, in_to, normalize: options().normalize, band, radius }), '--out', 'why.svg'];
  if (listing.collection) return setup.closed ? '' : `sdtw plot <(${get(listing, x)}) <(${get(listing, y)}) ${words(tail)}`;
  return words('sdtw', 'plot', argument(x.set), argument(y.set), flags({ query: x.name, target: y.name }), tail, reading(listing, x));
}

export const patterns = () => (setup.closed ? curl('patterns') : words('sdtw', 'watch', 'ls', setup.deploymentFlags));
export const detections = () => (setup.closed ? curl('detections') : words('sdtw', 'watch', 'tail', setup.deploymentFlags));
export const detection = (sequence) => curl(`detections?after=${sequence - 1}&limit=1`);

export function box(command) {
  if (!command) return '';
  const button = html('button', { type: 'button', 'aria-label': 'Copy the command', click: () => copy(command, button) }, 'Copy');
  return html('div', { class: 'command' }, html('code', { tabindex: 0 }, command), button);
}

export const show = (id, command) => $(id).replaceChildren(box(command));
