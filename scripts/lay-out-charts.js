// Lays the statecharts out at build time, so that neither the page nor the relay carries a layout engine.
import ELK from 'elkjs';

// Pixels in the page's fonts: the width of a character in a name and in a label, and the height of a line.
const NAME_WIDTH = 7.6;
const LABEL_WIDTH = 5.7;
const LINE = 12;
const MAX_LINES = 3;

const OPTIONS = {
  'elk.algorithm': 'layered',
  'elk.hierarchyHandling': 'INCLUDE_CHILDREN',
  'elk.json.shapeCoords': 'ROOT',
  'elk.json.edgeCoords': 'ROOT',
  'elk.spacing.nodeNode': 14,
  'elk.spacing.edgeLabel': 1,
  'elk.spacing.edgeEdge': 8,
  'elk.layered.spacing.nodeNodeBetweenLayers': 12,
  'elk.layered.cycleBreaking.strategy': 'DEPTH_FIRST',
  'elk.layered.nodePlacement.strategy': 'NETWORK_SIMPLEX',
};

/** Each region is laid out in each of these ways, and the page takes the one that suits its pane. */
const SHAPES = [{ 'elk.direction': 'RIGHT' }, { 'elk.direction': 'DOWN' }].map((shape) => ({
  ...OPTIONS,
  ...shape,
}));

const within = (path, { path: parent }) => !parent || path === parent || path.startsWith(`${parent}.`);

function nodeOf(state, options) {
  const size =
    state.kind === 'any'
      ? { width: 34, height: 22 }
      : { width: 26 + NAME_WIDTH * state.name.length, height: 30 };
  const group = {
    children: state.children.map((child) => nodeOf(child, options)),
    layoutOptions: { ...options, 'elk.padding': '[top=28,left=10,bottom=10,right=10]' },
  };
  return { id: state.path || 'root', state, ...(state.children.length > 0 ? group : size) };
}

function edgeOf({ from, to, labels }, id) {
  const lines = labels.length > MAX_LINES ? [...labels.slice(0, MAX_LINES - 1), '…'] : labels;
  const label = {
    text: lines.join('\n'),
    width: LABEL_WIDTH * Math.max(...lines.map((line) => line.length)),
    height: LINE * lines.length,
  };
  return { id: `edge${id}`, sources: [from], targets: [to], labels: [label] };
}

const round = (value) => Math.round(value);

/** One drawing. A machine's parallel regions get one each, so that the page can flow them. */
async function layOut(region, arrows, options) {
  const own = arrows.filter(({ from, to }) => within(from, region) && within(to, region));
  const laid = await new ELK().layout({
    ...nodeOf(region, options),
    layoutOptions: { ...options, 'elk.padding': `[top=${region.path ? 30 : 12},left=12,bottom=12,right=12]` },
    edges: own.map(edgeOf),
  });
  const flatten = ({ children = [] }) => children.flatMap((child) => [child, ...flatten(child)]);
  return {
    title: region.path,
    width: round(laid.width),
    height: round(laid.height),
    boxes: flatten(laid).map(({ state: { children, ...state }, x, y, width, height }) => ({
      ...state,
      group: children.length > 0,
      box: [x, y, width, height].map(round),
    })),
    arrows: laid.edges.map(({ sources: [from], targets: [to], sections, labels: [label] }) => ({
      from,
      to,
      points: sections
        .flatMap(({ startPoint, bendPoints = [], endPoint }) => [startPoint, ...bendPoints, endPoint])
        .map(({ x, y }) => [round(x), round(y)]),
      label: { lines: label.text.split('\n'), x: round(label.x), y: round(label.y) },
    })),
  };
}

const shapesOf = (region, arrows) => Promise.all(SHAPES.map((options) => layOut(region, arrows, options)));

export async function layOutCharts() {
  const { COMPANIONS, graphOf, MACHINES } = await import('../dist/web/server/routes/statecharts.js');
  const charts = {};
  for (const [name, machine] of Object.entries(MACHINES)) {
    const { root, arrows } = graphOf(machine);
    const regions = root.kind === 'parallel' ? root.children.filter(({ kind }) => kind !== 'any') : [root];
    const beside = (COMPANIONS[name] ?? []).map(graphOf);
    const definition = JSON.stringify(machine.config, (_, value) =>
      typeof value === 'function' ? { type: value.name } : value,
    );
    charts[name] = {
      regions: await Promise.all([
        ...regions.map((region) => shapesOf(region, arrows)),
        ...beside.map((graph) => shapesOf(graph.root.children[0], graph.arrows)),
      ]),
      definition,
    };
  }
  return charts;
}
