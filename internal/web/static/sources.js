// The choice of series: files, an upload, a query or a collection.

import { call, task } from './api.js';
import * as commands from './commands.js';
import { $, html, onSubmit } from './dom.js';
import { count } from './format.js';
import { go, source, state } from './state.js';

/** The open source's series, or undefined while there is none. byID finds one. */
export let listing;

let files, onLoad;

const loading = task($('source-status'), 'Reading…');

function showForm(kind) {
  for (const name of ['upload', 'promql', 'collection']) $(`${name}-form`).hidden = (kind === 'dropped' ? 'upload' : kind) !== name;
  if (kind !== 'collection') return;
  call('GET', 'page/collections').then(
    (counts) => $('collections').replaceChildren(...Object.entries(counts).map(([value, n]) => html('option', { value }, count(n, 'series', 'series')))),
    () => {}, // only suggestions: opening one reports any fault
  );
}

function upload() {
  const [file] = $('upload').files;
  if (!file) return $('upload').click();
  const parameters = new URLSearchParams({ name: file.name, flags: $('upload-form').elements.flags.value });
  loading(null, async (signal) => {
    const next = await call('POST', `page/upload?${parameters}`, file, signal);
    go(next.upload === state.upload ? state : next); // the file of a link brings back its view
  });
}

function takeDrops() {
  addEventListener('dragover', (event) => {
    if (!event.dataTransfer.types.includes('Files')) return;
    event.preventDefault();
    document.body.classList.add('dropping');
  });
  addEventListener('dragleave', () => document.body.classList.remove('dropping'));
  addEventListener('drop', (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    document.body.classList.remove('dropping');
    if ($('explore').hidden) go(source());
    $('upload').files = event.dataTransfer.files;
    showForm(($('source').value = 'upload'));
    upload();
  });
}

// A link should show the same data tomorrow.
function fixed(text, now) {
  const [relative, amount = 0, unit = 's'] = text.trim().match(/^now(?:-(\d{1,4})([smhdw]))?$/) ?? [];
  const seconds = amount * { s: 1, m: 60, h: 3600, d: 86400, w: 604800 }[unit];
  return relative ? new Date(now - 1000 * seconds).toISOString().replace(/\.\d+Z/, 'Z') : text;
}

export function start(setup, loaded) {
  [files, onLoad] = [setup.files, loaded];
  $('files').hidden = !files.length;
  if (files.length > 1) $('files').append(html('option', { value: 'file:' }, `All ${files.length} files`));
  $('files').append(...files.map((name) => html('option', { value: `file:${name}` }, name)));
  $('source').addEventListener('change', ({ target: { value } }) => (value.startsWith('file:') && go({ file: value.slice(5) }), showForm(value)));
  $('upload').addEventListener('change', upload);
  onSubmit($('upload-form'), upload);
  const reopen = (next) => {
    loading(null);
    go(next);
  };
  onSubmit($('collection-form'), reopen);
  onSubmit($('promql-form'), ({ promql, start, end }) => reopen({ promql, start: fixed(start, Date.now()), end: fixed(end, Date.now()) }));
  takeDrops();
}

function showChoice() {
  const canQuery = $('source').querySelector('[value=promql]');
  const kind = ['promql', 'collection', 'upload'].find((name) => state[name]) ?? (files.length ? '' : canQuery ? 'promql' : 'upload');
  $('source').querySelector('[value=replay]')?.remove();
  if (state.replay) $('source').append(html('option', { value: 'replay' }, `Replay ${state.replay}`));
  $('source').value = state.replay ? 'replay' : kind || `file:${state.file ?? (files.length > 1 ? '' : files[0])}`;
  showForm($('source').value);
  for (const field of [...$('promql-form').elements, ...$('collection-form').elements]) {
    if (field.name) field.value = state[field.name] ?? field.defaultValue;
  }
}

function show(opened) {
  listing = opened && { ...opened, byID: new Map(opened.series.map((series) => [series.id, series])) };
  $('source').querySelector('[value=dropped]')?.remove();
  if (state.upload && opened?.series.length) $('source').append(html('option', { value: 'dropped', selected: '' }, opened.series[0].set));
  const notes = opened?.notes ?? [];
  $('notes').hidden = !notes.length;
  $('notes').firstElementChild.textContent = `${count(notes.length, 'note')} on reading`;
  $('notes').lastElementChild.replaceChildren(...notes.map((note) => html('li', {}, note)));
  commands.show('source-command', opened?.series.length ? commands.open(opened) : '');
}

export function render() {
  loading(source(), async (signal) => {
    const nothing = !files.length && !Object.keys(source()).length;
    $('welcome').hidden = !nothing;
    showChoice();
    show(undefined);
    if (nothing) return;
    show(await call('POST', 'page/open', source(), signal));
    onLoad();
  });
}
