// Lines are drawn in a box of 1000 by 1000 that is stretched to fit. Text is HTML, so it keeps its shape.

import { across, html, svg } from './dom.js';
import { number, ticks } from './format.js';

export const share = (x, { from, to }) => (to > from ? (x - from) / (to - from) : 0.5);

export const plot = (...children) => svg('svg', { viewBox: '0 0 1000 1000', preserveAspectRatio: 'none', 'aria-hidden': 'true' }, ...children);

export const extent = (line) => ({ from: line.x[0], to: line.x.at(-1) });

/** The least and greatest value of some lines. */
export function levels(...lines) {
  const range = { from: Infinity, to: -Infinity };
  for (const y of lines.flatMap((line) => line.y)) {
    if (y !== null) [range.from, range.to] = [Math.min(range.from, y), Math.max(range.to, y)];
  }
  return range;
}

/** Returns where a point goes in the box, between a top and a bottom. */
export const scale = (span, range, top = 60, bottom = 940) => (x, y) =>
  `${(1000 * share(x, span)).toFixed(2)} ${(bottom - (bottom - top) * share(y, range)).toFixed(1)}`;

export function path(line, place, kind) {
  const steps = line.y.map((y, i) => {
    if (y === null) return '';
    // h0 shows a point that has no neighbour.
    return (line.y[i - 1] ?? null) === null ? `M${place(line.x[i], y)}h0` : `L${place(line.x[i], y)}`;
  });
  return svg('path', { class: kind, d: steps.join('') });
}

/** Gives a line the mean and the deviation of another. */
export function scaledLike(line, other, sign = 1) {
  const factor = (sign * other.deviation) / (line.deviation || 1);
  return { ...line, y: line.y.map((y) => (y === null ? null : other.mean + (y - line.mean) * factor)) };
}

/** Draws a shape over a line, across its whole width. */
export function overlay(line, shape, span = extent(line)) {
  const range = levels(line, shape);
  return plot(path(line, scale(span, range), 'line'), path(shape, scale(extent(shape), range), 'shape'));
}

export const tickLabels = (span, timed, width) =>
  ticks(span, timed, Math.max(width / 75, 3))
    .filter(({ x }) => Math.abs(share(x, span) - 0.5) < 0.5 - 24 / width)
    .map(({ x, text }) => across(html('span', {}, text), share(x, span)));

export const levelLabels = (range) => (range.from <= range.to ? [range.to, range.from].map((y) => html('span', {}, number(y))) : []);

/** An id that is shortened in the middle, since ids often differ only at the end. */
export function name(id) {
  const letters = [...id];
  return html('span', { class: 'split', title: id }, html('span', { class: 'id' }, letters.slice(0, -8).join('')), letters.slice(-8).join(''));
}

/** A small chart with two lines of text, as the children of a card. */
export const cardBody = (title, figure, detail) => [
  name(title),
  html('span', { class: 'mini' }),
  html('span', { class: 'caption' }, html('b', {}, figure), html('span', { class: 'faint' }, detail)),
];
