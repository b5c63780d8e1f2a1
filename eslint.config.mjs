import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

const tests = ['**/*.test.ts', 'test/**', 'soak/**', 'bench/**'];

/** Forbids the imports that match `regex` in the source files under `files`. */
function boundary(files, regex, message, ignores = []) {
  return {
    files,
    ignores: [...tests, ...ignores],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
  };
}

export default ts.config(
  { ignores: ['dist', 'build', 'test-results'] },
  js.configs.recommended,
  ts.configs.strict,
  { languageOptions: { globals: { ...globals.node } } },
  {
    files: ['{core,extension,webview}/**/*.{ts,tsx}'],
    ignores: tests,
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-unsafe-argument': 'error',
      '@typescript-eslint/no-unsafe-assignment': 'error',
      '@typescript-eslint/no-unsafe-member-access': 'error',
      '@typescript-eslint/no-unsafe-return': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  boundary(['core/**'], '^(node:|vscode$)|/(extension|webview)/', 'core must run anywhere.'),
  boundary(['extension/**'], '^vscode$|/webview/', 'Only extension/vscode imports vscode.', [
    'extension/vscode/**',
  ]),
  boundary(
    ['webview/**'],
    '^(node:|vscode$)|/extension/|/core/(?!(protocol|units)$)',
    'The viewer knows only core/protocol and core/units.',
    // A page that carries its trace is its own host.
    ['webview/standalone/**'],
  ),
);
