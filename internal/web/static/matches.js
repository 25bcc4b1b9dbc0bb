// Where the shape recurs. The best matches are fetched once, so that the threshold can slide without waiting.

import { ask, pause, task } from './api.js';
import { cardBody, name, overlay, scaledLike } from './chart.js';
import * as commands from './commands.js';
import { $, html } from './dom.js';
import { closeness, count, duration, moment, period } from './format.js';
import * as rows from './rows.js';
import { clear } from './select.js';
import { listing } from './sources.js';
import { adjust, everyPoint, link, options, shape, source, state } from './state.js';

const [firstK, mostK, goodScore, lowestScore, pageOfCards, nearMisses] = [12, 5000, 0.95, 0.5, 6, 2];

/** The answer for the present shape, or undefined. Every match within its member complete is among its matches. */
export let found;

let onChange, cards, mostCards;
const finding = task($('find-status'), 'Searching…');
const widening = task($('more-status'), 'Searching for more…');
const drawing = task($('cards-status'), 'Drawing…');

const scored = () => options().normalize === 'z';
const measure = (match) => match.score ?? match.distance;
const within = (value, limit) => (scored() ? value >= limit : value <= limit);
const asOption = (limit) => (scored() ? { min_score: limit } : { max_distance: limit });
const rounded = (limit) => (scored() ? Number((1 - (1 - limit).toPrecision(3)).toFixed(9)) : Number(limit.toPrecision(3)));

const limit = () => (Number.isFinite(Number(state.threshold)) ? Number(state.threshold) : found.proposed);

/** The threshold, as the option of a pattern. */
export const threshold = () => asOption(limit());

// The slider is linear in distance, which spreads out the scores near 1.
const fromSlider = (part) => rounded(scored() ? 1 - (1 - lowestScore) * part ** 2 : part * found.farthest);
const toSlider = (value) => (scored() ? Math.sqrt(Math.max(1 - value, 0) / (1 - lowestScore)) : value / found.farthest);

async function search(k, bound, signal) {
  const answer = await ask('find', { ...shape(), everyPoint: everyPoint(), k, options: { ...options(), ...(Number.isFinite(bound) ? asOption(bound) : {}) } }, signal);
  const cut = answer.matches.length === k;
  return { ...answer, cut, k, complete: cut ? measure(answer.matches.at(-1)) : bound };
}

/** Where no match stands out from the next, the threshold keeps all that were fetched but the last. */
function propose({ cut, standOut, proposed, matches }) {
  if (!cut) return scored() ? goodScore : rounded(proposed);
  if (standOut) return rounded(proposed);
  const [kept, last] = matches.slice(-2).map(measure);
  return rounded((kept + last) / 2);
}

/** Good matches are quick to find, and are shown at once. The nearest of the rest can take much longer. */
async function searchInTurn(signal) {
  const show = (answer, proposed) => {
    found = { ...answer, proposed, farthest: 2 * Math.max(...answer.matches.map((match) => match.distance)) || 1 };
    $('found').hidden = false;
    onChange();
  };
  const good = await search(firstK, scored() ? goodScore : Infinity, signal);
  const some = good.matches.some((match) => !match.itself);
  if (some || !scored()) show(good, propose(good));
  if (good.cut || !scored()) return;
  const first = found;
  const rest = await search(firstK, lowestScore, signal);
  if (found === first) show(rest, some || !rest.standOut ? goodScore : rounded(rest.proposed));
}

function card(match) {
  const key = JSON.stringify([match.id, match.from, match.to]);
  const { timed } = listing.byID.get(match.id);
  if (!cards.has(key)) {
    const node = link(rows.whyOf(match), { class: 'card' }, cardBody(match.id, closeness(match), moment(match.from, timed)));
    cards.set(key, { node, match });
  }
  cards.get(key).node.classList.toggle('miss', !within(measure(match), limit()));
  return cards.get(key);
}

function showCards(shown) {
  $('matches').replaceChildren(...shown.map(({ node }) => node));
  const blank = shown.filter(({ node }) => !node.querySelector('svg'));
  const asked = blank.map(({ match: { id, from, to } }) => ({ id, from, to, columns: 120 }));
  drawing(asked, asked.length && (async (signal) => {
    const lines = await ask('lines', asked, signal);
    lines.forEach((line, i) => blank[i].node.querySelector('.mini').replaceChildren(overlay(line, scored() ? scaledLike(found.line, line) : found.line)));
  }));
}

function showFound() {
  const kept = found.matches.filter((match) => within(measure(match), limit()));
  const others = found.matches.filter((match) => !match.itself);
  const hits = kept.filter((match) => !match.itself);
  const partial = found.cut ? within(found.complete, limit()) : !within(limit(), found.complete);
  const series = new Set(hits.map((match) => match.id)).size;
  $('match-count').textContent = hits.length
    ? `${partial ? 'At least ' : ''}${count(hits.length, 'match', 'matches')} in ${series} of ${count(listing.series.length, 'series', 'series')}`
    : `No other match${others.length ? ' at this threshold' : ''}`;
  $('threshold-name').textContent = scored() ? 'Least score' : 'Most distance';
  if (document.activeElement !== $('threshold')) $('threshold').value = limit();
  if (document.activeElement !== $('slider')) $('slider').value = toSlider(limit()) * $('slider').max;
  $('slider').ariaValueText = limit();
  $('coarsened').textContent = found.average > 1 ? `Searched as ${found.points} points, each the mean of ${found.average} samples.` : '';
  $('warnings').replaceChildren(...found.warnings.map((text) => html('li', {}, text)));
  $('more-matches').hidden = hits.length <= mostCards;
  commands.show('find-command', commands.find(listing, listing.byID.get(shape().id), found, threshold()));
  rows.mark(kept);
  showCards(others.slice(0, Math.min(mostCards, hits.length + nearMisses + (hits.length % 2))).map(card));

  const widen = partial && !(found.cut && found.k === mostK);
  widening(widen && limit(), widen && (async (signal) => {
    await pause(150, signal);
    found = { ...(await search(mostK, limit(), signal)), proposed: found.proposed, farthest: found.farthest };
    showFound();
  }));
}

export function start(changed) {
  onChange = changed;
  $('clear').onclick = clear;
  $('slider').oninput = ({ target }) => adjust({ threshold: fromSlider(target.value / target.max) });
  $('threshold').onchange = ({ target }) => adjust({ threshold: target.value });
  $('options').onsubmit = (event) => event.preventDefault();
  $('options').onchange = ({ target }) => adjust({ [target.name]: target.value, ...(['normalize', 'detail'].includes(target.name) && { threshold: undefined }) });
  $('more-matches').onclick = () => {
    mostCards += 4 * pageOfCards;
    showFound();
  };
}

function forget() {
  [found, cards, mostCards] = [undefined, new Map(), pageOfCards];
  $('found').hidden = true;
  $('matches').replaceChildren();
  widening(null);
  drawing(null);
  rows.mark([]);
}

export function render() {
  const active = Boolean(listing && shape());
  $('hint').hidden = active;
  $('results').hidden = !active;
  if (!active) {
    finding(null);
    return forget();
  }
  const timed = listing.byID.get(shape().id)?.timed;
  const length = shape().to - shape().from;
  $('shape-id').replaceChildren(name(shape().id));
  $('shape-range').textContent = `${period(shape(), timed)}, ${timed ? duration(length) : count(length + 1, 'point')}`;
  const fields = $('options').elements;
  [fields.normalize.value, fields.stretch.value, fields.amplitude.value] = [options().normalize, options().stretch, state.amplitude ?? ''];
  fields.detail.value = state.detail ?? '';
  fields.amplitude.disabled = !scored();
  finding([source(), shape(), options(), everyPoint()], async (signal) => {
    forget();
    await searchInTurn(signal);
  });
  if (found) showFound();
}
