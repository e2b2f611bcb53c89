import { lstatSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { UserError } from '../errors.ts';

/** Gives `path` with every link followed, though its last parts need not exist. Undefined for a broken link. */
function followLinks(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    if (isLink(path) || dirname(path) === path) return undefined;
    const parent = followLinks(dirname(path));
    return parent && join(parent, basename(path));
  }
}

function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

const MAX_PATH_LENGTH = 4096;

/** A host folder that firmware or a client may use, and may not leave by `..`, an absolute path or a link. */
export class Folder {
  readonly root: string;

  constructor(root: string) {
    const real = followLinks(resolve(root));
    if (!real || !statSync(real, { throwIfNoEntry: false })?.isDirectory()) {
      throw new UserError(`${root} is not a folder`);
    }
    this.root = real;
  }

  /** The real path of a file inside the folder, which need not exist yet. */
  resolve(name: string): string {
    const plausible = name.length <= MAX_PATH_LENGTH && !name.includes('\0');
    const path = plausible ? followLinks(resolve(this.root, name)) : undefined;
    const inside = path === undefined ? '' : relative(this.root, path);
    if (inside === '' || inside.split(sep)[0] === '..' || isAbsolute(inside)) {
      throw new UserError(`${name} does not name a file inside ${this.root}`);
    }
    return join(this.root, inside);
  }

  /** As `resolve`, but if the name itself is a link, gives the link. Removing and renaming act on that. */
  resolveEntry(name: string): string {
    const target = this.resolve(name);
    const path = resolve(this.root, name);
    if (!isLink(path)) return target;
    const parent = realpathSync(dirname(path));
    return join(parent === this.root ? parent : this.resolve(parent), basename(path));
  }
}
