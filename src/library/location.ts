import type { Debugger } from '../debug/debugger.ts';
import { UserError } from '../errors.ts';

/** An address, a symbol, or a source line such as `main.c:42`. */
export type Location = number | string;

/** @internal A line can have code in several functions. */
export function codeAddressesOf(target: Debugger, location: Location): number[] {
  if (typeof location === 'number') {
    if (location === location >>> 0) return [location];
    throw new UserError(`${location} is not a 32-bit address`);
  }
  const symbol = target.findSymbol(location);
  if (symbol) return [symbol.address];
  const [, file, line] = /^(.+):(\d+)$/.exec(location) ?? [];
  if (file === undefined) throw new UserError(`No loaded image has a symbol named ${location}`);
  const addresses = target.images.flatMap(({ lines }) => lines.find(file, Number(line)));
  if (addresses.length === 0) throw new UserError(`No loaded image has code for ${location}`);
  return addresses;
}

/** @internal */
export function addressOf(target: Debugger, location: Location): number {
  return codeAddressesOf(target, location)[0];
}
