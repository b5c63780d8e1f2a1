/** The parts of core/, lowest first. Each may import only from those before it. */
const LAYERS = [
  'errors',
  'groups',
  'units',
  'text',
  'catalog',
  'trace',
  'protocol',
  'replay',
  'analysis',
  'virtual',
  'timeline',
  'frames',
  'report',
  'results',
  'simulator',
  'import',
  'live',
  'export',
  'debug',
  'lessons',
  'session',
  'embedded',
];

const partOf = (names) => `^core/(${names.join('|')})(/|\\.ts$)`;

module.exports = {
  forbidden: [
    { name: 'circle', severity: 'error', from: {}, to: { circular: true } },
    ...LAYERS.map((layer, rank) => ({
      name: `upward-from-${layer}`,
      severity: 'error',
      from: { path: partOf([layer]) },
      to: { path: '^core/', pathNot: partOf(LAYERS.slice(0, rank + 1)) },
    })),
    {
      name: 'part-without-a-layer',
      severity: 'error',
      from: { path: '^core/', pathNot: partOf(LAYERS) },
      to: {},
    },
  ],
  options: {
    // Imports of types count too.
    tsPreCompilationDeps: true,
    includeOnly: '^(core|extension|webview)/',
    exclude: '\\.test\\.ts$',
  },
};
