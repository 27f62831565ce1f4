import js from '@eslint/js';
import tseslint from 'typescript-eslint';
import { importRules } from './scripts/import-rules.js';

const TRANSPORT = [
  'transport',
  'transport/pairing',
  'transport/grpc',
  'transport/nats',
  'transport/stun',
  'transport/webrtc',
  'transport/tunnel',
];
/** What every actor may use. */
const PARTS = ['model', 'config', 'machines/runtime', 'machines/link', 'media', 'gadget', ...TRANSPORT];
const PLAYOUT = [...PARTS, 'actors/runtime', 'actors/link', 'machines/playout'];
const ENDS = [...PLAYOUT, 'actors/playout', 'actors/client', 'actors/relay', 'analyzer'];

/** Which folders each folder may import. */
const mayImport = {
  model: [],
  config: ['model'],
  'machines/runtime': ['model'],
  'machines/link': ['model', 'machines/runtime'],
  'machines/playout': ['model', 'machines/runtime', 'machines/link'],
  'machines/client': ['model', 'machines/runtime', 'machines/link', 'machines/playout'],
  'machines/relay': ['model', 'machines/runtime', 'machines/link', 'machines/playout'],
  transport: ['model'],
  'transport/pairing': ['model', 'config', 'transport'],
  'transport/grpc': ['model', 'config', 'transport', 'transport/pairing'],
  'transport/nats': ['model', 'config', 'transport'],
  'transport/stun': ['model', 'config'],
  'transport/webrtc': ['model', 'config', 'transport', 'transport/stun'],
  'transport/tunnel': ['model', 'config', 'transport', 'transport/pairing', 'transport/nats'],
  media: ['model', 'config'],
  gadget: ['model', 'config', 'media'],
  analyzer: ['model', 'config', 'media'],
  'actors/runtime': PARTS,
  'actors/link': [...PARTS, 'actors/runtime'],
  'actors/playout': PLAYOUT,
  'actors/client': [...PLAYOUT, 'actors/playout', 'machines/client'],
  'actors/relay': [...PLAYOUT, 'actors/playout', 'machines/relay'],
  'actors/probes': ENDS,
  'web/server': [...ENDS, 'actors/probes', 'web/common', 'machines/client', 'machines/relay'],
  'web/common': ['model', 'transport/tunnel'],
  'web/call': [
    'model',
    'config',
    'media',
    'transport',
    'transport/webrtc',
    'transport/tunnel',
    'actors/runtime',
    'actors/client',
    'web/common',
  ],
  'web/relays': ['model', 'web/common'],
  'web/inspector': ['model', 'web/common'],
  'web/probes': ['model', 'web/common'],
  setup: ['model', 'config', 'gadget', 'transport/pairing'],
  cli: [...ENDS, 'actors/probes', 'web/server', 'setup'],
};

/** Which other rooms of its folder each room may import. One that is not named imports none. */
const roomMayImport = {
  'actors/client': { uplink: ['capture', 'seat'] },
  'actors/relay': { health: ['recording'], seat: ['downlink', 'session'], session: ['downlink', 'timing'] },
  analyzer: { output: ['signals'] },
  cli: {
    commands: ['print'],
    demo: ['commands', 'print'],
    doctor: ['commands', 'print'],
    setup: ['commands', 'print'],
  },
  media: {
    picture: ['jpeg', 'ffmpeg'],
    linux: ['sound', 'jpeg', 'picture', 'sources', 'ffmpeg'],
    ffmpeg: ['sound', 'jpeg', 'picture', 'linux'],
    sources: ['sound', 'jpeg', 'picture', 'linux', 'ffmpeg', 'drawn'],
    drawn: ['sound', 'sources'],
  },
  model: { paths: ['basics'], pointer: ['basics'] },
  'web/call': {
    encode: ['devices'],
    webrtc: ['connect', 'devices'],
    host: ['connect'],
    input: ['connect', 'host'],
    ui: ['connect', 'devices', 'host', 'input', 'webrtc'],
  },
  'web/server': { routes: ['http'], whip: ['http'], gateway: ['http'] },
};

const SOURCE = [...new Set(Object.keys(mayImport).map((folder) => `${folder.split('/')[0]}/**/*.ts`))];

export default tseslint.config(
  { ignores: ['dist', 'transport/generated', '.cache'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'VariableDeclarator[id.type="ArrayPattern"][init.type="ArrayExpression"]',
          message: 'Write one declaration to a line.',
        },
      ],
    },
  },
  {
    files: SOURCE,
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { imports: importRules },
    rules: {
      'imports/directions': ['error', mayImport],
      'imports/rooms': ['error', roomMayImport],
      'imports/no-circles': 'error',
    },
  },
  { files: ['**/*.js'], languageOptions: { globals: { process: 'readonly', console: 'readonly' } } },
  {
    files: ['machines/**/*.ts'],
    rules: {
      'no-restricted-globals': ['error', 'Date', 'performance', 'process', 'setTimeout', 'setInterval'],
      'no-restricted-imports': [
        'error',
        {
          patterns: [{ regex: '^(?!\\.|xstate$)', message: 'Machines do no I/O: they import only XState.' }],
        },
      ],
    },
  },
);
