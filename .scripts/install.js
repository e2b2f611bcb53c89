// Installs the npm packages unless they already match the lock file. It runs in a bare clone, on Node alone.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import process from 'node:process';

const readJson = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : undefined);

const current = Object.entries(readJson('package-lock.json').packages).every(
  ([folder, { version, optional }]) =>
    !folder || optional || readJson(`${folder}/package.json`)?.version === version,
);

if (!current) {
  process.stderr.write('Installing npm packages.\n');
  const args = ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  const { status } = spawnSync(process.execPath, [process.env.npm_execpath, ...args], { stdio: 'inherit' });
  process.exitCode = status ?? 1;
}
