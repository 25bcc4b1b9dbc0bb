// Selecting a stretch of a chart, by pointer or by keyboard.

import { share } from './chart.js';
import { across, html } from './dom.js';
import { moment, number, period } from './format.js';
import { go, spanText, state } from './state.js';
import { pan, pitch, reset, shown, zoomBy } from './zoom.js';

export const clear = () => go({ ...state, id: undefined, shape: undefined, threshold: undefined });

/** Makes a row's chart selectable. The row has series, chart, readout and, once it is drawn, line. */
export function selectable(row) {
  const { series, chart, readout } = row;
  const pending = html('div', { class: 'mark selected', hidden: '' });
  const hairline = html('div', { class: 'hairline', hidden: '' });
  chart.append(pending, hairline);
  let anchor, cursor, pressedAt;

  const selection = () => ({ from: Math.min(anchor, cursor), to: Math.max(anchor, cursor) });

  function valueAt(x) {
    const i = row.line?.x.findIndex((at) => at >= x - pitch(series) / 2) ?? -1;
    return i < 0 || row.line.y[i] === null ? '' : `: ${number(row.line.y[i], 4)}`;
  }

  function show() {
    const span = shown(series);
    hairline.hidden = cursor === undefined;
    pending.hidden = anchor === undefined || anchor === cursor;
    readout.textContent = hairline.hidden ? '' : pending.hidden ? moment(cursor, series.timed) + valueAt(cursor) : period(selection(), series.timed);
    if (!hairline.hidden) across(hairline, share(cursor, span));
    if (!pending.hidden) across(pending, share(selection().from, span), share(selection().to, span));
  }

  function moveTo(x) {
    const points = Math.round((x - series.from) / pitch(series));
    cursor = Math.min(Math.max(series.from + points * pitch(series), series.from), series.to);
    show();
  }

  function drop() {
    anchor = cursor = pressedAt = undefined;
    show();
  }

  function commit() {
    if (anchor !== undefined && anchor !== cursor) go({ ...state, id: series.id, shape: spanText(selection()), threshold: undefined });
    anchor = pressedAt = undefined;
    show();
  }

  function xAt({ clientX }) {
    const [box, { from, to }] = [chart.getBoundingClientRect(), shown(series)];
    return from + (to - from) * Math.min(Math.max((clientX - box.left) / box.width, 0), 1);
  }

  chart.onpointerdown = (event) => {
    if (event.button !== 0 || event.target.closest('a')) return;
    chart.setPointerCapture(event.pointerId);
    moveTo(xAt(event));
    [anchor, pressedAt] = [cursor, event.clientX];
  };
  chart.onpointermove = (event) => moveTo(xAt(event));
  chart.onpointerup = (event) => (Math.abs(event.clientX - pressedAt) >= 3 ? (moveTo(xAt(event)), commit()) : drop());
  chart.onpointercancel = chart.onpointerleave = chart.onblur = drop;
  chart.addEventListener('wheel', (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(series, Math.exp(Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) / 100, 0.4)), xAt(event));
  }, { passive: false });

  function step(direction, event) {
    const { from, to } = shown(series);
    const start = cursor ?? (direction > 0 ? from : to);
    anchor = event.shiftKey ? (anchor ?? start) : undefined;
    moveTo(start + direction * Math.max((to - from) / (event.ctrlKey ? 20 : 200), pitch(series)));
    if (cursor < from || cursor > to) pan(series, direction * 0.4);
  }

  const neighbour = (side) => chart.closest('.row')[side]?.querySelector('.chart').focus();
  const keys = {
    ArrowLeft: (event) => step(-1, event),
    ArrowRight: (event) => step(1, event),
    ArrowUp: () => neighbour('previousElementSibling'),
    ArrowDown: () => neighbour('nextElementSibling'),
    Enter: commit,
    Escape: () => (anchor === undefined ? clear() : drop()),
    '+': () => zoomBy(series, 0.5, cursor),
    '=': () => zoomBy(series, 0.5, cursor),
    '-': () => zoomBy(series, 2, cursor),
    0: reset,
  };
  chart.onkeydown = (event) => {
    // The browser keeps its own shortcuts, such as Ctrl and +.
    if (!keys[event.key] || event.altKey || event.metaKey || (event.ctrlKey && !event.key.startsWith('Arrow'))) return;
    event.preventDefault();
    keys[event.key](event);
    show();
  };
}
