// Saving the shape as a watched pattern, and trying it on the open series.

import { ask, call, task } from './api.js';
import * as commands from './commands.js';
import { $, onSubmit } from './dom.js';
import { found, threshold } from './matches.js';
import { listing } from './sources.js';
import { everyPoint, go, options, shape, source, state } from './state.js';

const saving = task($('save-status'), 'Waiting for a watcher…');
const replaying = task($('replay-status'), 'Sending samples…');
const fields = $('save').elements;
let saved;

const series = () => listing.byID.get(shape().id);

const pattern = () => ({
  id: fields.id.value, ...options(), ...threshold(), selector: fields.selector.value || undefined, step: series().timed ? undefined : fields.step.value,
});

// Once any of this changes, what is on the page is no longer what the watchers have.
const onPage = () => JSON.stringify([source(), shape(), everyPoint(), options(), threshold(), fields.selector.value]);

const newLabel = () => new Date().toISOString().replace(/[-:Z]/g, '');

async function save(signal) {
  const [given, sent] = [pattern(), onPage()];
  const { patterns } = await call('GET', 'api/v1/patterns', undefined, signal);
  if (patterns.some((one) => one.pattern.id === given.id) && !confirm(`Replace the pattern ${given.id}?`)) return;
  await ask('watch', { ...shape(), everyPoint: everyPoint(), options: given }, signal);
  saved = sent;
  $('saved-text').textContent = `Saved. The watchers now look for ${given.id} in new samples.`;
  commands.show('replay-command', commands.replay(listing, newLabel(), fields.step.value));
  render();
  $('saved').scrollIntoView({ block: 'nearest' });
}

export function start() {
  $('to-saving').onclick = () => fields.id.focus();
  $('save').oninput = render;
  onSubmit($('save'), () => saving(null, save));
  $('replay').onclick = () => replaying(null, async (signal) => {
    await ask('replay', { label: newLabel(), step: fields.step.value }, signal);
    go({ ...state, view: 'watch' });
  });
}

export function render() {
  $('saving').hidden = $('to-saving').disabled = !found;
  if (!found) return;
  $('step-field').hidden = series().timed;
  $('saved').hidden = saved !== onPage();
  $('replaying').hidden = listing.collection === 'live' || Boolean(state.replay);
  commands.show('save-command', commands.watch(listing, series(), found, { ...pattern(), id: fields.id.value || 'NAME' }));
}
