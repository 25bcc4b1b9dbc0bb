// Requests, and the progress and errors that go with them.

import { $, html, onSubmit } from './dom.js';
import { source } from './state.js';

// A cookie would also go to every other port of this host.
const tokenKey = 'sdtw-token';
let login;

function askForToken() {
  login ??= new Promise(() => {
    $('login-fault').hidden = !localStorage.getItem(tokenKey);
    $('login').addEventListener('close', () => $('login').showModal());
    $('login').showModal();
    onSubmit($('login').firstElementChild, ({ token }) => {
      localStorage.setItem(tokenKey, token);
      location.reload();
    });
  });
  return login;
}

export async function call(method, path, body, signal) {
  const token = $('login') && localStorage.getItem(tokenKey);
  let response, answer;
  try {
    response = await fetch(path, {
      method, signal,
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      body: body === undefined || body instanceof Blob ? body : JSON.stringify(body),
    });
    answer = await response.json();
  } catch {
    signal?.throwIfAborted();
    throw new Error(response ? `The server answered ${response.status}.` : 'The server cannot be reached.');
  }
  if (response.status === 401 && $('login')) return askForToken();
  if (!response.ok) throw Object.assign(new Error(answer.error?.message ?? `The server answered ${response.status}.`), { status: response.status });
  return answer;
}

/** Asks about the series of the present source. */
export const ask = (what, about, signal) => call('POST', `page/${what}`, { source: source(), ask: about }, signal);

/**
 * Returns a function that runs work, and shows its progress or its error in a box. It does nothing while
 * its key stays the same, and a null key always differs. New work aborts the old, which stops it on the server too.
 */
export function task(box, doing) {
  let last, controller;
  return async function run(key, work) {
    if (key !== null && JSON.stringify(key) === last) return;
    last = JSON.stringify(key);
    controller?.abort();
    box.replaceChildren();
    if (!work) return;
    const { signal } = (controller = new AbortController());
    box.append(html('div', { class: 'progress', role: 'progressbar', 'aria-label': doing }, doing));
    try {
      await work(signal);
      if (!signal.aborted) box.replaceChildren();
    } catch (error) {
      if (signal.aborted) return;
      const again = () => {
        last = undefined;
        run(key, work);
      };
      const retry = !(error.status < 500) && html('button', { type: 'button', click: again }, 'Try again');
      box.replaceChildren(html('p', { class: 'error', role: 'alert' }, error.message, retry));
    }
  };
}

export const pause = (ms, signal) => new Promise((resolve) => setTimeout(resolve, ms)).then(() => signal.throwIfAborted());
