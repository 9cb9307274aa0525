/** Shows invisible and direction-changing characters, with which one account could pass for another. */
export const visible = text =>
  text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, character => `\\u${character.codePointAt(0).toString(16).padStart(4, '0')}`);

export function shorten(text, length = 18) {
  const characters = [...visible(text)];
  return characters.length <= length
    ? characters.join('')
    : `${characters.slice(0, length - 7).join('')}…${characters.slice(-6).join('')}`;
}

export const count = number => Math.round(number).toLocaleString('en');

export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? '' : 's'}`;

/** Amounts stay text, since they outgrow a double. */
export const grouped = amount => amount.replace(/^\d+/, whole => BigInt(whole).toLocaleString('en'));

export function money({ amount, currency }) {
  const digits = amount.split('.')[0].length;
  const figure = digits > 12 ? `≈${amount[0]}.${amount.slice(1, 4)}e${digits - 1}` : shorten(grouped(amount), 20);
  return currency ? `${figure} ${shorten(currency, 12)}` : figure;
}

export const moment = time => time.slice(0, 19).replace('T', ' ');

export const stands = status => status !== 'retracted' && status !== 'expired';

export function describeSubject({ rule, subject, accounts = subject.length }) {
  const names = subject.map(account => shorten(account));
  return `${names.join(rule === 'ring' ? ', ' : ' → ')}${accounts > subject.length ? ` and ${count(accounts - subject.length)} more` : ''}`;
}
