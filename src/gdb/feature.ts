import type { Arguments, PacketName } from './protocol/packets.ts';

/** A payload, in which each character stands for one byte. Undefined sends nothing now. */
export type Reply = string | undefined;

export const OK = 'OK';
export const UNSUPPORTED = '';
/** The packet is malformed, or what it asks cannot be done. */
export const FAILED = 'E01';
/** Nothing answers at that address. The number is EFAULT. */
export const NO_MEMORY = 'E0e';

export type Handlers = { [Name in PacketName]?: (args: Arguments<Name>) => Reply | Promise<Reply> };

/** A group of packets as one connection serves them. */
export interface Feature {
  /** Its part of the reply to qSupported. */
  readonly supports?: readonly string[];
  readonly handlers: Handlers;
}
