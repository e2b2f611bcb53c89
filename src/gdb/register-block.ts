/** The registers laid out as in a `g` reply, which is also how trace frames hold them. */
import { REGISTERS } from '../debug/index.ts';
import type { Session } from './session.ts';
import { CORE_COUNT } from './target-xml.ts';

export const REGISTER_BYTES = 4;

/** A client that has not read target.xml takes whatever follows the core for floating-point registers. */
export function registerCount(session: Session): number {
  return session.described ? REGISTERS.length : CORE_COUNT;
}

export function blockBytes(session: Session): number {
  return REGISTER_BYTES * registerCount(session);
}

export function readRegisters(session: Session): Buffer {
  const block = Buffer.allocUnsafe(blockBytes(session));
  for (let at = 0; at < block.length; at += REGISTER_BYTES)
    block.writeUInt32BE(session.target.readRegister(at / REGISTER_BYTES), at);
  return block;
}
