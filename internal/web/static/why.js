// Why two stretches match: both series, their salient features, the band and the warp.

import { ask, task } from './api.js';
import { levels, overlay, path, plot, scale, scaledLike } from './chart.js';
import * as commands from './commands.js';
import { $, html, svg } from './dom.js';
import { count, number, period } from './format.js';
import { listing } from './sources.js';
import { adjust, match, options, point, shape, source, state } from './state.js';

const explaining = task($('why-status'), 'Aligning…');

const stroke = (kind, steps) => svg('path', { class: kind, d: steps.join('') });
const key = (kind, text) => html('span', { class: 'key' }, plot(stroke(kind, [kind === 'feature' ? 'M500 500h0' : 'M0 500H1000'])), text);
const figure = (kind, title, keys, ...body) =>
  html('figure', { class: kind }, html('figcaption', {}, html('h3', {}, title), html('span', { class: 'keys' }, keys)), ...body);

/** The shape above the match, joined where the path pairs them. */
function pairFigure(e, captions, normalized) {
  const places = e.lines.map((line, side) =>
    scale({ from: 0, to: e.lengths[side] - 1 }, normalized ? levels(line) : levels(...e.lines), 30 + 570 * side, 370 + 570 * side));
  const at = (side, i) => {
    const { x, y } = e.lines[side];
    return places[side](i, y[x.findIndex((position) => position >= i)]);
  };
  const join = ([i, j]) => `M${at(0, i)}L${at(1, j)}`;
  const every = Math.ceil(e.path.length / 60);
  const features = e.features.flatMap((all, side) => all.map((f) => ({ ...f, place: (x) => places[side](x, f.value) })));
  const picture = plot(
    stroke('warp', e.path.filter((_, k) => k % every === 0).map(join)),
    stroke('scope', features.map((f) => `M${f.place(f.scope[0])}L${f.place(f.scope[1])}`)),
    path(e.lines[0], places[0], 'shape'),
    path(e.lines[1], places[1], 'line'),
    stroke('paired', e.pairs.map(join)),
    stroke('feature', features.map((f) => `M${f.place(f.position)}h0`)),
  );
  const keys = [key('warp', 'warp'), key('feature', 'salient feature'), key('scope', 'its scope'), key('paired', 'matched features')];
  const caption = (side) => html('p', { class: 'id' }, key(side ? 'line' : 'shape', ''), `${captions[side]}, ${count(e.lengths[side], 'point')}`);
  return figure('pair', 'Both series', keys, caption(0), picture, caption(1));
}

function gridFigure(e) {
  const [n, m] = e.lengths;
  const place = scale({ from: -0.5, to: n - 0.5 }, { from: -0.5, to: m - 0.5 }, 0, 1000);
  const edge = (side) => e.rows.flatMap((row) => [-0.5, 0.5].map((half) => place(row[0] + half, row[side] + side - 1.5)));
  const picture = plot(
    stroke('band', [`M${[...edge(1), ...edge(2).reverse()].join('L')}Z`]),
    stroke('route', [`M${e.path.map(([i, j]) => place(i, j)).join('L')}`]),
    stroke('feature', e.pairs.map(([i, j]) => `M${place(i, j)}h0`)),
  );
  return figure('grid', 'The band', [key('band-key', 'band'), key('route', 'warp path')], picture, html('p', { class: 'faint' }, 'The shape runs across, and the match up.'));
}

/** Returns the nodes of an explanation, whose two series have these captions. */
export function explanation(e, captions, normalized) {
  const [x, y] = e.warped;
  const verdict = `The band is ${e.band}${e.radius ? `, of radius ${e.radius},` : ''} and covers ${number(100 * e.share, 2)}% of the grid. ` +
    `In it these two stretches are ${number(e.distance, 4)} apart${normalized ? ' as z-scores' : ''}${e.exact ? ', which is exact DTW' : ''}.`;
  const resampled = ' A search may resample them first, so its own distance can differ.';
  const unused = e.pairs.length && !e.byFeatures ? ' The matched features did not shape this band.' : '';
  return [
    html('p', { id: 'verdict' }, verdict + resampled + unused),
    html('div', { class: 'figures' },
      pairFigure(e, captions, normalized),
      gridFigure(e),
      figure('warped', 'Both, stretched along the path', [key('shape', 'shape'), key('line', 'match')], overlay(y, normalized ? scaledLike(x, y) : x))),
  ];
}

export function render() {
  point($('why-back'), () => ({ ...state, match: undefined, at: undefined, band: undefined }));
  $('band').value = state.band ?? '';
  $('band').onchange = ({ target }) => adjust({ band: target.value });
  explaining([Boolean(listing), source(), shape(), match(), options(), state.band], async (signal) => {
    $('why-body').replaceChildren();
    const e = await ask('explain', { ...shape(), options: options(), match: match(), band: state.band }, signal);
    if (!listing) return; // this runs again when it has come
    const both = e.stretches.map(({ id }) => listing.byID.get(id));
    const captions = e.stretches.map((stretch, side) => `${stretch.id}, ${period(stretch, both[side].timed)}`);
    $('why-body').append(...explanation(e, captions, options().normalize === 'z'), commands.box(commands.plot(listing, both, e, state.band ?? e.band)));
  });
}
