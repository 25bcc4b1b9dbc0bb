// What else moved at the time of the shape.

import { ask, task } from './api.js';
import { cardBody, overlay, scaledLike } from './chart.js';
import * as commands from './commands.js';
import { $ } from './dom.js';
import { count, duration } from './format.js';
import { listing } from './sources.js';
import { link, shape, source, spanText, state } from './state.js';
import { pitch } from './zoom.js';

const shownAtMost = 4;
const relating = task($('related-status'), 'Comparing…');

function lagText({ lag, lag_seconds: seconds, mirrored }) {
  const amount = seconds === undefined ? count(Math.abs(lag), 'point') : duration(1000 * Math.abs(seconds));
  return (lag ? `${amount} ${lag > 0 ? 'later' : 'earlier'}` : 'no lag') + (mirrored ? ', inverted' : '');
}

/** The shape's time in another series. Where either has no times, they are lined up by position. */
function beside(query, id) {
  const target = listing.byID.get(id);
  const place = (x) => (query.timed && target.timed ? x : target.from + ((x - query.from) / pitch(query)) * pitch(target));
  return { id, from: place(shape().from), to: place(shape().to) };
}

function verdict({ compared, stand_out: standing, notes = [] }) {
  if (!compared) return `Nothing to compare: ${notes.join('; ')}.`;
  const text = standing ? `${standing} of ${compared} ${standing === 1 ? 'stands' : 'stand'} out from chance` : `None of ${compared} stands out from chance`;
  return `${[text, ...notes].join('; ')}.`;
}

async function load(query, signal) {
  let answer;
  try {
    answer = await ask('related', { ...shape(), k: shownAtMost }, signal);
  } catch (error) {
    if (error.status !== 400) throw error;
    // Such as a source of one series, which is no fault of the user's.
    $('related-verdict').textContent = `${error.message[0].toUpperCase()}${error.message.slice(1)}.`;
    return;
  }
  const spans = answer.matches.map((match) => beside(query, match.target));
  const [own, ...lines] = await ask('lines', [shape(), ...spans].map((span) => ({ ...span, columns: 120 })), signal);
  $('related-verdict').textContent = verdict(answer);
  $('related').replaceChildren(...answer.matches.map((match, i) => {
    const select = () => ({ ...state, id: match.target, shape: spanText(spans[i]), threshold: undefined });
    const node = link(select, { class: match.stands_out ? 'card' : 'card miss' }, cardBody(match.target, `score ${match.score.toFixed(2)}`, lagText(match)));
    node.querySelector('.mini').append(overlay(lines[i], scaledLike(own, lines[i], match.mirrored ? -1 : 1), spans[i]));
    return node;
  }));
  commands.show('related-command', commands.related(listing, query, answer.range));
}

export function render() {
  const query = listing?.byID.get(shape()?.id);
  if (!query) return relating(null);
  relating([source(), shape()], (signal) => {
    for (const id of ['related', 'related-verdict', 'related-command']) $(id).replaceChildren();
    return load(query, signal);
  });
}
