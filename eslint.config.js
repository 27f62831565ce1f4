import js from '@eslint/js';
import tseslint from 'typescript-eslint';

/** Which folders each folder may import. Everything may import `model`. */
const mayImport = {
  model: [],
  config: [],
  machines: [],
  transport: ['config'],
  media: ['config'],
  gadget: ['config', 'media'],
  analyzer: ['config', 'media'],
  actors: ['config', 'machines', 'transport', 'media', 'gadget', 'analyzer'],
  inspector: ['config', 'machines', 'transport', 'media', 'gadget', 'analyzer', 'actors'],
  cli: ['config', 'machines', 'transport', 'media', 'gadget', 'analyzer', 'actors', 'inspector'],
};

const layers = Object.entries(mayImport).map(([folder, allowed]) => {
  const banned = [...Object.keys(mayImport), 'test'].filter(
    (other) => other !== folder && other !== 'model' && !allowed.includes(other),
  );
  const patterns = [
    {
      regex: `^(\\.\\./)+(${banned.join('|')})/`,
      message: `${folder}/ may import only ${['model', ...allowed].join(', ')}.`,
    },
  ];
  if (folder === 'machines') {
    patterns.push({ regex: '^(?!\\.|xstate$)', message: 'Machines do no I/O: they import only XState.' });
  }
  return { files: [`${folder}/**/*.ts`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default tseslint.config(
  { ignores: ['dist', 'transport/generated', '.cache'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: Object.keys(mayImport).map((folder) => `${folder}/**/*.ts`),
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
  { files: ['**/*.js'], languageOptions: { globals: { process: 'readonly', console: 'readonly' } } },
  layers,
  {
    files: ['machines/**/*.ts'],
    rules: {
      'no-restricted-globals': ['error', 'Date', 'performance', 'process', 'setTimeout', 'setInterval'],
    },
  },
);
