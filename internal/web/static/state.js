// All that a view shows follows from the URL, so any view can be shared.

import { html } from './dom.js';

export const state = {};

let render;

function read() {
  for (const name of Object.keys(state)) delete state[name];
  Object.assign(state, Object.fromEntries(new URLSearchParams(location.search)));
  render();
}

export function start(onChange) {
  render = onChange;
  addEventListener('popstate', read);
  read();
}

export function address(next) {
  const given = Object.entries(next).filter(([, value]) => value !== undefined && value !== '');
  return given.length ? `?${new URLSearchParams(given)}` : location.pathname;
}

export function go(next) {
  history.pushState(null, '', address(next));
  read();
}

let writing;

/** Changes the view without a step in the history. Browsers limit how often the URL may change, so that follows a little later. */
export function adjust(changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined || value === '') delete state[name];
    else state[name] = String(value);
  }
  clearTimeout(writing);
  writing = setTimeout(() => history.replaceState(null, '', address(state)), 100);
  render();
}

/** Points a link at a view. next is a function, since the state may have changed by the time of the click. */
export function point(anchor, next) {
  anchor.href = address(next());
  anchor.onfocus = anchor.onpointerenter = () => (anchor.href = address(next()));
  anchor.onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(next());
  };
  return anchor;
}

export const link = (next, attributes, ...children) => point(html('a', attributes, ...children), next);

const sourceNames = ['file', 'upload', 'replay', 'promql', 'start', 'end', 'collection', 'selector'];

export const source = () => Object.fromEntries(sourceNames.filter((name) => state[name]).map((name) => [name, state[name]]));

function span(text) {
  const [from, to] = (text ?? '').split('_').map(Number);
  return from <= to && Math.max(-from, to) < 8e15 ? { from, to } : undefined;
}

export const spanText = ({ from, to }) => `${from}_${to}`;

const stretch = (id, text) => (id !== undefined && span(text) ? { id, ...span(text) } : undefined);

/** The stretch that was dragged over, and the match that is open. */
export const shape = () => stretch(state.id, state.shape);
export const match = () => stretch(state.match, state.at);

/** Series with times share one zoom, and those without another. */
export const zoomName = (series) => (series.timed ? 'time' : 'points');
export const zoom = (series) => span(state[zoomName(series)]);

export const everyPoint = () => state.detail === 'full';

/** The options of a pattern, less its threshold. */
export function options() {
  const normalize = state.normalize ?? 'z';
  const amplitude = normalize === 'z' && Number(state.amplitude);
  return { normalize, stretch: Number(state.stretch ?? 2), ...(amplitude ? { min_amplitude: amplitude } : {}) };
}
