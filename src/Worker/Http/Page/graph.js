import { byId, svg } from './dom.js';
import { counted, moment, money, shorten, visible } from './format.js';
import { between, layOutByHops, layOutInStages, placeNear } from './layout.js';
import { Viewport } from './viewport.js';

export const MAX_ACCOUNTS = 80;

const RADIUS = 13;

// Where a name may go, and how far round the node it reaches from there. A name is wide, so above and below reach further.
const SIDES = [
  { angle: Math.PI / 2, reach: 1.0, place: { y: RADIUS + 17 } },
  { angle: -Math.PI / 2, reach: 1.0, place: { y: -RADIUS - 7 } },
  { angle: 0, reach: 0.4, place: { x: RADIUS + 6, y: 4, class: 'after' } },
  { angle: Math.PI, reach: 0.4, place: { x: -RADIUS - 6, y: 4, class: 'before' } },
];

/** Draws the evidence: a node for each account, and an arrow for each pair that money moved between. */
export class Graph {
  #nodes = new Map();
  #edges = new Map();
  #viewport = new Viewport(byId('graph'), byId('drawing'));
  #onExpand;

  constructor(onExpand) {
    this.#onExpand = onExpand;
    byId('zoom-in').onclick = () => this.#viewport.zoom(1.3);
    byId('zoom-out').onclick = () => this.#viewport.zoom(1 / 1.3);
    byId('fit').onclick = () => this.#viewport.fit();
  }

  clear() {
    this.#nodes.clear();
    this.#edges.clear();
  }

  /** Accounts that are already drawn stay where they are. Returns how many accounts found no room. */
  draw(evidence) {
    const first = this.#nodes.size === 0;
    const accounts = new Set([...evidence.transfers.flatMap(transfer => [transfer.from, transfer.to]), ...evidence.subject]);
    const wanted = evidence.rule === 'scatter-gather' ? new Set([...evidence.subject, ...accounts]) : accounts;
    const added = [...wanted].filter(account => !this.#nodes.has(account)).slice(0, MAX_ACCOUNTS - this.#nodes.size);
    added.forEach(account => this.#nodes.set(account, { account }));
    this.#groupTransfers(evidence.transfers);

    const [nodes, edges] = [[...this.#nodes.values()], [...this.#edges.values()]];
    if (!first) {
      added.forEach(account => this.#placeNew(this.#nodes.get(account), nodes, edges));
    } else if (evidence.rule === 'scatter-gather') {
      layOutInStages(nodes, nodes[0], nodes[1], this.#viewport.tall);
    } else {
      layOutByHops(nodes, edges, this.#viewport.tall);
    }

    const focused = nodes.find(node => node.element === document.activeElement);
    const drawn = edges.map(edge => this.#drawEdge(edge, edges, evidence));
    byId('drawing').replaceChildren(
      ...drawn.map(edge => edge.arrow), ...drawn.map(edge => edge.label), ...nodes.map(node => this.#drawNode(node, edges, evidence)));
    drawn.forEach(edge => putPlateUnder(edge.label));
    focused?.element.focus({ preventScroll: true });
    this.#viewport.fit();
    return wanted.size - this.#nodes.size;
  }

  #groupTransfers(transfers) {
    this.#edges.clear();
    for (const transfer of transfers) {
      const [from, to] = [this.#nodes.get(transfer.from), this.#nodes.get(transfer.to)];
      if (from && to && from !== to) {
        const key = pairKey(from, to);
        this.#edges.set(key, { from, to, transfers: [...(this.#edges.get(key)?.transfers ?? []), transfer] });
      }
    }
  }

  #placeNew(node, nodes, edges) {
    const placed = other => other.x !== undefined;
    const anchor = neighboursOf(node, edges).find(placed) ?? nodes[0];
    placeNear(node, anchor, nodes.filter(placed), edges.filter(edge => placed(edge.from) && placed(edge.to)));
  }

  #drawEdge({ from, to, transfers }, edges, evidence) {
    // Arrows that run both ways bow apart.
    const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
    const bow = this.#edges.has(pairKey(to, from)) ? 90 / length : 0;
    const middle = between(from, to, 0.5);
    const control = { x: middle.x + bow * (to.y - from.y), y: middle.y - bow * (to.x - from.x) };
    const [start, end] = [from, to].map(node => between(node, control, (RADIUS + 3) / (Math.hypot(control.x - node.x, control.y - node.y) || 1)));

    // Arrows crowd together at a hub, so the label moves toward the other end.
    const [crowdedFrom, crowdedTo] = [from, to].map(node => neighboursOf(node, edges).length > 5);
    const along = between(from, to, 0.5 + 0.16 * (crowdedFrom - crowdedTo));
    const spot = { x: along.x + 0.6 * (control.x - middle.x), y: along.y + 0.6 * (control.y - middle.y) };

    const proof = transfers.find(transfer => evidence.proof.has(transfer.id));
    const shown = proof ?? transfers[0];
    const others = transfers.length > 1 ? ` +${transfers.length - 1}` : '';
    const attributes = { class: proof ? 'edge proof' : 'edge' };
    return {
      arrow: svg('g', attributes, svg('path', { d: `M${start.x} ${start.y}Q${control.x} ${control.y} ${end.x} ${end.y}` })),
      label: svg('g', attributes,
        svg('title', {}, counted(transfers.length, 'transfer')),
        svg('text', { class: 'sum', x: spot.x, y: spot.y - 3 }, money(shown) + others),
        svg('text', { class: 'when', x: spot.x, y: spot.y + 11 }, moment(shown.time).slice(5, 16))),
    };
  }

  #drawNode(node, edges, evidence) {
    const { account, x, y } = node;
    const flagged = evidence.flagged.has(account);
    node.element = svg('g',
      {
        class: `node${evidence.subject.includes(account) ? ' subject' : ''}${flagged ? ' flagged' : ''}`,
        transform: `translate(${x} ${y})`,
        role: 'button',
        tabindex: 0,
        'aria-label': `Expand ${visible(account)}`,
      },
      svg('title', {}, visible(account)),
      svg('circle', { r: RADIUS }),
      svg('text', placeName(node, neighboursOf(node, edges)), shorten(account) + (flagged ? ' (flagged)' : '')));
    node.element.onclick = () => this.#onExpand(account);
    node.element.onkeydown = event => ['Enter', ' '].includes(event.key) ? this.#onExpand(account) : undefined;
    return node.element;
  }
}

/** The side that the arrows leave most room on. At a hub none has any, and below hides least. */
function placeName(node, neighbours) {
  const angles = neighbours.map(other => Math.atan2(other.y - node.y, other.x - node.x));
  const room = side => Math.min(0.6, ...angles.map(angle => Math.acos(Math.cos(angle - side.angle)) - side.reach));
  const best = SIDES.reduce((chosen, side) => (room(side) > room(chosen) ? side : chosen));
  return (room(best) > -0.15 && neighbours.length <= 5 ? best : SIDES[0]).place;
}

function putPlateUnder(label) {
  const { x, y, width, height } = label.getBBox();
  label.prepend(svg('rect', { x: x - 3, y, width: width + 6, height, rx: 4 }));
}

const pairKey = (from, to) => JSON.stringify([from.account, to.account]);

const neighboursOf = (node, edges) => edges.flatMap(({ from, to }) => (from === node ? [to] : to === node ? [from] : []));
