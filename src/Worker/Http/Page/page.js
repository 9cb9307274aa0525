import { get } from './api.js';
import { Case } from './case.js';
import { byId, linkTo } from './dom.js';
import { Feed } from './feed.js';
import { count } from './format.js';

const POLL_MILLISECONDS = 1000;

const openCase = new Case();
const feed = new Feed(change => openCase.notice(change));
let previous;

async function followLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  feed.select(link.get('result'));
  await openCase.open(link);
}

function showState(text, kind) {
  Object.assign(byId('state'), { textContent: text, className: `badge ${kind}` });
}

function describeShards(shards) {
  if (shards[0]?.partition === undefined) {
    return shards.length ? `, ${shards[0].role}` : '';
  }
  return `, ${shards.length > 8 ? `${shards.length} partitions` : `partitions ${shards.map(shard => shard.partition).join(' ')}`}`;
}

function showStatus(status) {
  const now = performance.now();
  showState(status.state + describeShards(status.shards), status.ready ? 'ready' : 'waiting');
  byId('state').title = `Member ${status.member}`;
  byId('rate').textContent = previous ? count(Math.max(0, status.events - previous.events) / ((now - previous.now) / 1000)) : '–';
  ['lag', 'accounts', 'transfers'].forEach(name => (byId(name).textContent = count(status[name])));
  previous = { events: status.events, now };
}

async function poll() {
  try {
    showStatus(await get('status'));
    await feed.poll();
  } catch (error) {
    showState(error instanceof TypeError ? 'unreachable' : error.message, 'down');
  }
  setTimeout(poll, POLL_MILLISECONDS);
}

byId('search').onsubmit = event => {
  event.preventDefault();
  const { account, to } = event.target.elements;
  const link = linkTo(to.value ? { account: account.value, to: to.value } : { account: account.value });
  if (location.hash === link) {
    followLink();
  }
  location.hash = link;
};

addEventListener('hashchange', async () => {
  await followLink();
  document.querySelector('main').scrollIntoView({ behavior: 'smooth' });
});

followLink();
poll();
