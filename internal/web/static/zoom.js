// The span that the charts show. Until the user zooms, each shows all of its own series.

import { $ } from './dom.js';
import { listing } from './sources.js';
import { adjust, shape, spanText, state, zoom, zoomName } from './state.js';

export const shown = (series) => zoom(series) ?? { from: series.from, to: series.to };

/** The x from one point to the next. */
export const pitch = (series) => (series.to - series.from) / Math.max(series.points - 1, 1) || 1;

function zoomTo(series, from, to) {
  const whole = to - from >= series.to - series.from;
  const shift = Math.max(series.from - from, 0) + Math.min(series.to - to, 0);
  adjust({ [zoomName(series)]: whole ? undefined : spanText({ from: Math.floor(from + shift), to: Math.ceil(to + shift) }) });
}

/** Widens the span by a factor, around an x that stays where it is. */
export function zoomBy(series, factor, around) {
  const { from, to } = shown(series);
  const x = around >= from && around <= to ? around : (from + to) / 2;
  const by = Math.max(factor, (8 * pitch(series)) / (to - from || 1));
  zoomTo(series, x - (x - from) * by, x + (to - x) * by);
}

export function pan(series, share) {
  const { from, to } = shown(series);
  zoomTo(series, from + share * (to - from), to + share * (to - from));
}

export const reset = () => adjust({ time: undefined, points: undefined });

/** The buttons act on the series that current returns. */
export function start(current) {
  const middle = () => shape() && (shape().from + shape().to) / 2;
  $('zoom-in').onclick = () => zoomBy(current(), 0.5, middle());
  $('zoom-out').onclick = () => zoomBy(current(), 2, middle());
  $('pan-left').onclick = () => pan(current(), -0.4);
  $('pan-right').onclick = () => pan(current(), 0.4);
  $('zoom-reset').onclick = reset;
  $('zoom-shape').onclick = () => {
    const { id, from, to } = shape();
    zoomTo(listing.byID.get(id), from - (to - from) / 2, to + (to - from) / 2);
  };
}

export function render() {
  for (const id of ['zoom-out', 'pan-left', 'pan-right', 'zoom-reset']) $(id).ariaDisabled = !state.time && !state.points;
  $('zoom-shape').disabled = !listing?.byID.has(shape()?.id);
}
