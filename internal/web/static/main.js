// Shows the view that the URL names.

import { call, task } from './api.js';
import * as commands from './commands.js';
import * as detection from './detection.js';
import { $, copy } from './dom.js';
import * as matches from './matches.js';
import * as related from './related.js';
import * as rows from './rows.js';
import * as save from './save.js';
import * as sources from './sources.js';
import { address, match, point, shape, start, state } from './state.js';
import * as watch from './watch.js';
import * as why from './why.js';

const titles = { explore: 'Explore', why: 'Why they match', watch: 'Patterns and detections', detection: 'Detection' };
let shown;

function chooseView() {
  if (state.detection) return 'detection';
  if (state.view === 'watch') return 'watch';
  return shape() && match() ? 'why' : 'explore';
}

function render() {
  const view = chooseView();
  const watching = view === 'watch' || view === 'detection';
  for (const name of Object.keys(titles)) $(name).hidden = name !== view;
  if (shown && shown !== view) ($(view).querySelector('h1') ?? $('to-explore')).focus();
  shown = view;
  document.title = `${titles[view]} · sdtw`;
  const base = () => ({ ...state, view: undefined, detection: undefined, match: undefined, at: undefined, band: undefined });
  point($('to-explore'), base).ariaCurrent = watching ? null : 'page';
  point($('to-watch'), () => ({ ...base(), view: 'watch' })).ariaCurrent = watching ? 'page' : null;

  watch.render(view === 'watch');
  if (view === 'detection') detection.render();
  if (!watching) sources.render();
  if (view === 'why') why.render();
  if (view === 'explore') [rows, matches, related, save].forEach((part) => part.render());
}

$('copy-link').onclick = ({ target }) => copy(new URL(address(state), location.href).href, target);

task($('setup-status'), 'Starting…')(null, async () => {
  const setup = await call('GET', 'page/setup');
  commands.configure(setup);
  sources.start(setup, render);
  rows.start();
  matches.start(render);
  save.start();
  start(render);
});
