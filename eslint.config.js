import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Top to bottom. A layer may import only from those after it. */
const LAYERS = ['cli', 'library', 'gdb', 'debug', 'bdm', 'board', 'chip', 'cpu', 'image'];

/** The GDB layer reaches the machine only through the debugger. */
const HIDDEN = { gdb: ['bdm', 'board', 'chip', 'cpu'] };

const layerRules = LAYERS.map((layer, depth) => {
  const banned = [...LAYERS.slice(0, depth), ...(HIDDEN[layer] ?? [])];
  const patterns = banned.map((other) => ({
    regex: `^(\\.\\./)+${other}/`,
    message: `${layer}/ must not import ${other}/.`,
  }));
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['src/**'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  layerRules,
);
