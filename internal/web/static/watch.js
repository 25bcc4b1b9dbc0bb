// The stored patterns, and detections as they come.

import { call, pause, task } from './api.js';
import { cardBody, extent, levels, path, plot, scale } from './chart.js';
import * as commands from './commands.js';
import { $, html } from './dom.js';
import { closeness, count, period } from './format.js';
import { link, state } from './state.js';

const [mostRows, pollMs] = [200, 1000];
const listingPatterns = task($('patterns-status'), 'Reading…');
const following = task($('detections-status'), 'Reading…');

export const spanOf = (detection) => ({ from: Date.parse(detection.start), to: Date.parse(detection.end) });

function patternCard({ pattern }) {
  const limit = pattern.min_score === undefined ? `distance ≤ ${pattern.max_distance}` : `score ≥ ${pattern.min_score}`;
  const conditions = [...Object.entries(pattern.match ?? {}).map(([name, value]) => `${name}=${value}`), pattern.selector].filter(Boolean).join(' ');
  const remove = () => confirm(`Delete the pattern ${pattern.id}?`) && listingPatterns(null, async (signal) => {
    await call('POST', 'api/v1/patterns', { id: pattern.id, delete: true }, signal);
    await showPatterns(signal);
  });
  const node = html('div', { class: 'card' }, cardBody(pattern.id, limit, `${count(pattern.values.length, 'point')}, ${pattern.step.replace(/(?<=\D)(0m)?0s$/, '')} apart`),
    html('span', { class: 'caption' }, html('span', { class: 'faint id', title: conditions }, `on ${conditions || 'all series'}`),
      html('button', { type: 'button', 'aria-label': `Delete ${pattern.id}`, click: remove }, 'Delete')));
  const line = { x: pattern.values.map((_, i) => i), y: pattern.values };
  node.querySelector('.mini').append(plot(path(line, scale(extent(line), levels(line)), 'shape')));
  return node;
}

async function showPatterns(signal) {
  const { patterns } = await call('GET', 'api/v1/patterns', undefined, signal);
  $('patterns').replaceChildren(...patterns.map(patternCard));
  if (!patterns.length) $('patterns').append(html('p', { class: 'empty' }, 'None yet. Drag over a shape in Explore, and watch for it.'));
}

const detectionRow = (d) => html('tr', {},
  html('td', {}, link(() => ({ ...state, view: undefined, detection: d.sequence }), {}, d.series)),
  html('td', {}, d.pattern, ' ', d.provisional && html('span', { class: 'tag' }, 'provisional')),
  html('td', { class: 'faint' }, period(spanOf(d), true)),
  html('td', { class: 'number' }, closeness(d)));

async function follow(signal) {
  const body = $('detections').tBodies[0];
  try {
    let answer = await call('GET', 'page/detections', undefined, signal);
    $('detections-status').replaceChildren();
    $('live').hidden = false;
    for (body.replaceChildren(); ; answer = await call('GET', `api/v1/detections?after=${answer.last}`, undefined, signal)) {
      body.prepend(...answer.detections.slice(-mostRows).reverse().map(detectionRow));
      while (body.rows.length > mostRows) body.lastChild.remove();
      $('detections').hidden = !body.rows.length;
      $('no-detections').hidden = !$('detections').hidden;
      await pause(pollMs, signal);
    }
  } catch (error) {
    if (!signal.aborted) $('live').hidden = true;
    throw error;
  }
}

export function render(shown) {
  listingPatterns(shown, shown && showPatterns);
  following(shown, shown && follow);
  commands.show('patterns-command', commands.patterns());
  commands.show('detections-command', commands.detections());
}
