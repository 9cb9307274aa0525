// Where accounts are drawn. Nodes are {x, y}; edges are {from, to}, each a node.

export const EDGE_LENGTH = 200;

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** Source, intermediaries and sink in three columns, or in three rows where the drawing is tall. */
export function layOutInStages(nodes, source, sink, tall) {
  const middle = nodes.filter(node => node !== source && node !== sink);
  const put = (node, along, across) => Object.assign(node, tall ? { x: across, y: along } : { x: along, y: across });
  const gap = tall ? 150 : 115;
  const reach = Math.max(1.3 * EDGE_LENGTH, middle.length * gap * (tall ? 0.6 : 0.45));
  put(source, -reach, 0);
  put(sink, reach, 0);
  middle.forEach((node, index) => put(node, 0, (index - (middle.length - 1) / 2) * gap));
}

/** Stress majorization: distances on the page follow hops in the graph, so a loop comes out round and a chain straight. */
export function layOutByHops(nodes, edges, tall) {
  const hops = hopsBetween(nodes, edges);
  nodes.forEach((node, index) => {
    const angle = Math.PI + (2 * Math.PI * index) / nodes.length;
    Object.assign(node, { x: EDGE_LENGTH * Math.cos(angle), y: EDGE_LENGTH * Math.sin(angle) });
  });

  for (let round = 0; round < 200 && nodes.length > 1; round++) {
    nodes.forEach((node, i) => {
      let [x, y, weights] = [0, 0, 0];
      nodes.forEach((other, j) => {
        if (i !== j) {
          const weight = 1 / hops[i][j] ** 2;
          const stretch = (hops[i][j] * EDGE_LENGTH) / (distance(node, other) || 1);
          x += weight * (other.x + stretch * (node.x - other.x));
          y += weight * (other.y + stretch * (node.y - other.y));
          weights += weight;
        }
      });
      Object.assign(node, { x: x / weights, y: y / weights });
    });
  }
  alignLongAxis(nodes, tall);
}

/** Finds room for a new node near its anchor and moves nothing else, so that the reader keeps their bearings. */
export function placeNear(node, anchor, nodes, edges) {
  let best = -Infinity;
  for (const radius of [1.1, 1.6, 2.1]) {
    for (let step = 0; step < 36; step++) {
      const angle = (2 * Math.PI * step) / 36 + radius;
      const spot = { x: anchor.x + radius * EDGE_LENGTH * Math.cos(angle), y: anchor.y + radius * EDGE_LENGTH * Math.sin(angle) };
      const label = between(anchor, spot, 0.55);
      const room = Math.min(
        EDGE_LENGTH * 0.8,
        ...nodes.map(other => Math.min(distance(spot, other), other === anchor ? Infinity : 2.5 * distanceToLine(other, anchor, spot))),
        ...edges.map(edge => Math.min(
          2 * distanceToLine(spot, edge.from, edge.to), 1.5 * distance(label, between(edge.from, edge.to, 0.5)))));
      if (room - 25 * radius > best) {
        best = room - 25 * radius;
        Object.assign(node, spot);
      }
    }
  }
}

export const between = (a, b, share) => ({ x: a.x + share * (b.x - a.x), y: a.y + share * (b.y - a.y) });

function distanceToLine(point, a, b) {
  const share = ((point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y)) / (distance(a, b) ** 2 || 1);
  return distance(point, between(a, b, Math.max(0, Math.min(1, share))));
}

/** Floyd and Warshall's, ignoring direction. Parts that are not joined keep three hops apart. */
function hopsBetween(nodes, edges) {
  const hops = nodes.map(a => nodes.map(b => (a === b ? 0 : Infinity)));
  for (const edge of edges) {
    const [i, j] = [nodes.indexOf(edge.from), nodes.indexOf(edge.to)];
    hops[i][j] = hops[j][i] = 1;
  }
  for (const k of nodes.keys()) {
    for (const row of hops) {
      row.forEach((known, j) => (row[j] = Math.min(known, row[k] + hops[k][j])));
    }
  }
  return hops.map(row => row.map(value => (value === Infinity ? 3 : value)));
}

/** Turns the drawing so that its longest extent follows the screen's, with the first account at the left or the top. */
function alignLongAxis(nodes, tall) {
  const mean = measure => nodes.reduce((sum, node) => sum + measure(node), 0) / nodes.length;
  const centre = { x: mean(node => node.x), y: mean(node => node.y) };
  nodes.forEach(node => Object.assign(node, { x: node.x - centre.x, y: node.y - centre.y }));
  const angle = Math.atan2(2 * mean(node => node.x * node.y), mean(node => node.x ** 2 - node.y ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const sign = nodes[0].x * cos + nodes[0].y * sin > 0 ? -1 : 1;
  for (const node of nodes) {
    const [along, across] = [sign * (node.x * cos + node.y * sin), sign * (node.y * cos - node.x * sin)];
    Object.assign(node, tall ? { x: across, y: along } : { x: along, y: across });
  }
}
