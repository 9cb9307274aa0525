import { html } from './dom.js';

const COLUMNS = ['id', 'from', 'to', 'amount', 'currency', 'time'];

export function exportJson(evidence) {
  const { result, status, subject, transfers, proof } = evidence;
  const content = {
    exportedAt: new Date().toISOString(),
    result: result && { ...result, status },
    subject,
    transfers: transfers.map(transfer => ({ ...transfer, proof: proof.has(transfer.id) })),
  };
  download('json', 'application/json', JSON.stringify(content, null, 2));
}

export function exportCsv({ transfers, proof }) {
  const rows = transfers.map(transfer => [...COLUMNS.map(column => cell(transfer[column] ?? '')), proof.has(transfer.id)]);

  // Without the byte-order mark, Excel takes UTF-8 for the local code page.
  download('csv', 'text/csv', `\ufeff${[[...COLUMNS, 'proof'], ...rows].map(row => `${row.join(',')}\r\n`).join('')}`);
}

/** A spreadsheet runs a cell that starts like a formula, even in quotes. An apostrophe keeps it text. */
const cell = text => `"${/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;

function download(extension, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  html('a', { href, download: `lhgstore-evidence.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
