// A chart for each series, with the shape and its matches marked. Only those in sight are fetched.

import { ask, pause, task } from './api.js';
import { levelLabels, levels, name, path, plot, scale, share, tickLabels } from './chart.js';
import { $, across, html } from './dom.js';
import { closeness, count, period } from './format.js';
import { selectable } from './select.js';
import { listing } from './sources.js';
import { adjust, link, shape, spanText, state } from './state.js';
import * as zoom from './zoom.js';

const page = 100;

let builtFor, rows, listed, most;
let marks = new Map();
const inSight = new Set();
const drawing = task($('lines-status'), 'Drawing…');

const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) inSight[isIntersecting ? 'add' : 'delete'](target);
  draw();
}, { root: $('scroller'), rootMargin: '300px' });

const visible = () => listed.filter((row) => inSight.has(row.node));

function newRow(series) {
  const row = {
    series,
    readout: html('span', { class: 'faint readout', 'aria-live': 'polite' }),
    badge: html('span', { class: 'tag', hidden: '' }),
    levels: html('div', { class: 'levels' }),
    ticks: html('div', { class: 'ticks' }),
    marks: html('div'),
    picture: html('div', { class: 'picture' }),
  };
  row.chart = html('div', { class: 'chart', tabindex: 0, role: 'application', 'aria-label': `Chart of ${series.id}`, 'aria-describedby': 'keys' }, row.picture, row.marks);
  const title = html('div', { class: 'title' }, name(series.id), series.rate && html('span', { class: 'faint' }, 'as a rate'), row.badge, row.readout);
  row.node = html('div', { class: 'row' }, title, row.levels, row.chart, row.ticks);
  selectable(row);
  observer.observe(row.node);
  return row;
}

function drawLine(row) {
  const span = zoom.shown(row.series);
  const outside = span.to < row.series.from || span.from > row.series.to || !row.line.x.length;
  const range = levels(row.line);
  row.picture.replaceChildren(outside ? html('span', { class: 'faint' }, 'No samples in this range') : plot(path(row.line, scale(span, range), 'line')));
  row.readout.dataset.span = row.series.timed ? period(span, true) : '';
  row.levels.replaceChildren(...(outside ? [] : levelLabels(range)));
  row.ticks.replaceChildren(...tickLabels(span, row.series.timed, row.chart.clientWidth));
}

export const whyOf = (match) => () => ({ ...state, match: match.id, at: spanText(match) });

function drawMarks({ series, marks: box }) {
  const span = zoom.shown(series);
  const place = (node, { from, to }) => across(node, share(from, span), share(to, span));
  const nodes = (marks.get(series.id) ?? []).filter((m) => !m.itself && m.to >= span.from && m.from <= span.to).map((m) => {
    const title = `${closeness(m)}, ${period(m, series.timed)}`;
    return place(html('div', { class: 'mark match' }, link(whyOf(m), { title, 'aria-label': title, tabindex: -1 })), m);
  });
  if (shape()?.id === series.id) nodes.push(place(html('div', { class: 'mark selected' }), shape()));
  box.replaceChildren(...nodes);
}

function draw() {
  if (!listing || $('explore').hidden) return;
  const wanted = (row) => ({ id: row.series.id, ...zoom.shown(row.series), columns: Math.max(row.chart.clientWidth, 1) });
  visible().forEach(drawMarks);
  const stale = visible().filter((row) => row.drawn !== JSON.stringify(wanted(row)));
  const asked = stale.map(wanted);
  drawing(asked, stale.length && (async (signal) => {
    // What is known moves at once. The detail follows when the zoom rests.
    for (const row of stale.filter((one) => one.line)) {
      row.drawn = undefined;
      drawLine(row);
    }
    await pause(30, signal);
    const lines = await ask('lines', asked, signal);
    stale.forEach((row, i) => drawLine(Object.assign(row, { line: lines[i], drawn: JSON.stringify(asked[i]) })));
  }));
}

/** Marks these matches, in place of any others. */
export function mark(matches) {
  marks = Map.groupBy(matches, (match) => match.id);
  render();
}

export function start() {
  $('filter').oninput = ({ target }) => adjust({ filter: target.value });
  $('only-matches').onchange = ({ target }) => adjust({ only: target.checked ? 'matches' : undefined });
  new ResizeObserver(draw).observe($('scroller'));
  zoom.start(() => listing.byID.get(shape()?.id) ?? (visible()[0] ?? listed[0])?.series ?? listing.series[0]);
}

function endOfList(chosen) {
  if (!listing) return [];
  if (!chosen.length) return [listing.series.length ? 'No series fits the filter.' : 'There are no series here.'];
  if (chosen.length <= most) return [];
  const more = () => {
    most += page;
    render();
  };
  return [`${most} of ${count(chosen.length, 'series', 'series')} are shown, and all are searched. `, html('button', { type: 'button', click: more }, 'Show more')];
}

export function render() {
  const fresh = builtFor !== listing || !rows;
  if (fresh) {
    [builtFor, rows, listed, most] = [listing, new Map(), undefined, page];
    observer.disconnect();
    inSight.clear();
    drawing(null);
  }
  $('tools').hidden = !listing?.series.length;
  $('filter').value = state.filter ?? '';
  $('only-matches').checked = Boolean(state.only);
  $('only-matches').disabled = !shape();
  zoom.render();

  const text = (state.filter ?? '').toLowerCase();
  const matched = ({ id }) => !state.only || !shape() || id === shape().id || marks.has(id);
  const chosen = (listing?.series ?? []).filter((series) => series.id.toLowerCase().includes(text) && matched(series));
  const next = chosen.slice(0, most).map((series) => rows.get(series.id) ?? rows.set(series.id, newRow(series)).get(series.id));
  if (next.length !== listed?.length || next.some((row, i) => row !== listed[i])) $('rows').replaceChildren(...next.map((row) => row.node));
  listed = next;
  $('rows-end').replaceChildren(...endOfList(chosen));
  for (const { series, badge } of listed) {
    const others = marks.get(series.id)?.filter((match) => !match.itself).length;
    badge.hidden = !others;
    badge.textContent = others ? count(others, 'match', 'matches') : '';
  }
  if (fresh) rows.get(shape()?.id)?.node.scrollIntoView({ block: 'nearest' });
  draw();
}
