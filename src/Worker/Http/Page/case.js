import { byId, html, linkTo } from './dom.js';
import { Evidence } from './evidence.js';
import { exportCsv, exportJson } from './export.js';
import { counted, grouped, moment, shorten, stands, visible } from './format.js';
import { Graph, MAX_ACCOUNTS } from './graph.js';

const HINT = 'Click an account to expand its neighbours. Drag to move the drawing.';

/** The open result, account or path. */
export class Case {
  #graph = new Graph(account => this.#expand(account));
  #link = new URLSearchParams();
  #evidence;

  constructor() {
    byId('export-json').onclick = () => exportJson(this.#evidence);
    byId('export-csv').onclick = () => exportCsv(this.#evidence);
    byId('share').onclick = () => this.#share();
  }

  async open(link) {
    this.#link = link;
    let evidence;
    let message = 'Choose a result, or find an account.';
    try {
      evidence = link.has('result') || link.has('account') ? await Evidence.load(link) : undefined;
    } catch (error) {
      message = error.message;
    }

    // A slow answer must not replace what the reader has opened since.
    if (link !== this.#link) {
      return;
    }
    this.#evidence = evidence;
    byId('message').textContent = message;
    byId('message').hidden = Boolean(evidence);
    byId('case').hidden = !evidence;
    if (evidence) {
      this.#graph.clear();
      this.#render(HINT);
      for (const account of link.getAll('expand').slice(0, MAX_ACCOUNTS)) {
        await this.#expand(account, evidence);
      }
    }
  }

  /** An ended result keeps the proof that was on the screen, marked as ended. One that stands is read again. */
  notice({ id, status }) {
    if (id !== this.#link.get('result')) {
      return;
    }
    if (stands(status) || !this.#evidence) {
      this.open(new URLSearchParams(this.#link));
    } else {
      this.#evidence.status = status;
      this.#render('This result no longer stands. The drawing shows its last proof.');
    }
  }

  async #expand(account, replayed) {
    const evidence = replayed ?? this.#evidence;
    const caption = await evidence.expand(account).catch(error => error.message);
    if (evidence !== this.#evidence) {
      return;
    }
    if (!replayed) {
      this.#link.append('expand', account);
      history.replaceState(null, '', linkTo(this.#link));
    }
    this.#render(caption);
  }

  async #share() {
    const url = location.origin + location.pathname + location.hash;
    try {
      await navigator.clipboard.writeText(url);
      byId('caption').textContent = 'The link is copied.';
    } catch {
      // Browsers lend the clipboard only to loopback and HTTPS pages.
      prompt('Copy this link:', url);
    }
  }

  #render(caption) {
    const evidence = this.#evidence;
    byId('case').className = stands(evidence.status) ? '' : 'ended';
    byId('title').textContent = evidence.title;
    byId('summary').textContent = evidence.summary;
    const status = evidence.status && stands(evidence.status) ? 'standing' : evidence.status ?? '';
    Object.assign(byId('status'), { textContent: status, className: `badge ${status}` });

    const isProof = transfer => evidence.proof.has(transfer.id);
    const ordered = evidence.transfers.toSorted((a, b) => isProof(b) - isProof(a) || Date.parse(a.time) - Date.parse(b.time));
    byId('rows').replaceChildren(...ordered.map(transfer => row(transfer, isProof(transfer))));

    const leftOut = this.#graph.draw(evidence);
    byId('caption').textContent =
      caption + (leftOut > 0 ? ` The drawing holds ${MAX_ACCOUNTS} accounts, and leaves out ${counted(leftOut, 'account')}.` : '');
  }
}

const accountLink = account => html('a', { href: linkTo({ account }), title: visible(account) }, shorten(account));

const row = ({ id, from, to, amount, currency, time }, isProof) =>
  html('tr', { class: isProof ? 'proof' : '' },
    html('td', {}, html('time', { title: time }, moment(time)), html('small', { title: visible(id) }, shorten(id))),
    html('td', {}, html('div', {}, accountLink(from)), html('div', {}, '→ ', accountLink(to))),
    html('td', { class: 'amount' }, grouped(amount), html('small', {}, shorten(currency ?? '', 12))));
