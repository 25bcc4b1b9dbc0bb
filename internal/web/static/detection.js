// One detection, to which an alert links.

import { call, task } from './api.js';
import { extent, levelLabels, levels, path, plot, scale, share, tickLabels } from './chart.js';
import * as commands from './commands.js';
import { $, across, html } from './dom.js';
import { closeness, moment, period } from './format.js';
import { link, point, spanText, state } from './state.js';
import { spanOf } from './watch.js';
import { explanation } from './why.js';

const loading = task($('detection-status'), 'Reading…');
let resizing;

function around(line, span) {
  const [whole, range] = [extent(line), levels(line)];
  const mark = across(html('div', { class: 'mark match' }), share(span.from, whole), share(span.to, whole));
  const ticks = html('div', { class: 'ticks' });
  resizing?.disconnect();
  resizing = new ResizeObserver(() => ticks.replaceChildren(...tickLabels(whole, true, ticks.clientWidth)));
  resizing.observe(ticks);
  return html('div', { class: 'row' },
    html('div', { class: 'levels' }, levelLabels(range)),
    html('div', { class: 'chart still' }, html('div', { class: 'picture' }, plot(path(line, scale(whole, range), 'line'))), mark),
    ticks);
}

export function render() {
  point($('detection-back'), () => ({ ...state, detection: undefined, view: 'watch' }));
  loading(state.detection, async (signal) => {
    const heading = $('detection').querySelector('h1');
    heading.textContent = 'Detection';
    $('detection-body').replaceChildren();
    const view = await call('GET', `page/detections/${encodeURIComponent(state.detection)}`, undefined, signal);
    const [d, span] = [view.detection, spanOf(view.detection)];
    heading.textContent = `${d.series} looks like ${d.pattern}`;
    const reported = moment(Math.floor(Date.parse(view.stored) / 1000) * 1000, true);
    const explore = () => ({ ...view.source, id: d.series, shape: spanText(span) });
    $('detection-body').append(...[
      html('p', {}, `${period(span, true)}, with `, html('b', {}, closeness(d)), `. Reported at ${reported}. `,
        d.provisional && 'It is provisional: only the first part of the pattern had matched. ', view.source && link(explore, {}, 'Explore this stretch')),
      html('ul', { class: 'warnings' }, view.notes.map((note) => html('li', {}, note))),
      view.around && around(view.around, span),
      view.explanation && explanation(view.explanation, [`The pattern ${d.pattern}`, d.series], view.pattern.normalize === 'z'),
      commands.box(commands.detection(state.detection)),
    ].flat().filter(Boolean));
  });
}
