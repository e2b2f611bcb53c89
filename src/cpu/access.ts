/** Operand accesses. Bytes and words are zero-extended; longs are signed. */
import { AccessFault } from './address-map.ts';
import { BUS_ERROR, FAST_CYCLE, FIRST_OF_LONG, LOCKED, NEEDS_CYCLE, type Size } from './bus.ts';
import { Attention, type Core } from './core.ts';
import { Kind } from './decoder/instruction.ts';
import { SSW, Vector } from './exception.ts';
import { Gate } from './memory.ts';
import type { Site } from './site.ts';

/** How far a value of this size is shifted to put its sign in bit 31. */
export function spare(size: Size): number {
  return 32 - (size << 3);
}

export function truncate(value: number, size: Size): number {
  return value & (-1 >>> spare(size));
}

export function signExtend(value: number, size: Size): number {
  return (value << spare(size)) >> spare(size);
}

/** Writes the low part of a register. */
export function setRegister(core: Core, register: number, size: Size, value: number): void {
  const { r } = core;
  r[register] ^= truncate(r[register] ^ value, size);
}

/** The effective address of a memory operand, or the value of any other. Steps the register of (An)+ and -(An). */
export function addressOf(core: Core, site: Site): number {
  const address = (core.r[site.base] + site.offset + site.indexIn(core.r)) | 0;
  core.r[site.base] += site.step;
  return address;
}

export function load(core: Core, site: Site, size: Size): number {
  if (site.kind === Kind.Register) return truncate(core.r[site.base], size);
  return site.kind < Kind.Indirect ? site.value : read(core, site, addressOf(core, site), size);
}

/** Throws AccessFault. */
export function read(core: Core, site: Site, address: number, size: Size): number {
  const { view } = site;
  const at = (address - view.start) | 0;
  if (at < 0 || at > ((view.readable - size) | 0) || address & 1 & (size - 1)) {
    return readByCycles(core, site, address, size, 0) | 0;
  }
  core.waits = (core.waits + view.waitsFor(size)) | 0;
  const data = core.memory.view;
  const host = (view.top - at - size) | 0;
  return size === 4
    ? data.getInt32(host, true)
    : size === 2
      ? data.getUint16(host, true)
      : data.getUint8(host);
}

/** A released write: if it fails, the instruction still finishes and the fault follows it. */
export function write(core: Core, site: Site, address: number, size: Size, value: number): void {
  if (!writeDirectly(core, site, address, size, value)) release(core, site, address, size, value);
}

function release(core: Core, site: Site, address: number, size: Size, value: number): void {
  try {
    writeByCycles(core, site, address, size, value, 0);
  } catch (error) {
    if (!(error instanceof AccessFault)) throw error;
    core.released = error;
    core.attention |= Attention.RELEASED;
  }
}

/** A write that the CPU waits for. Throws AccessFault. */
export function writeNow(core: Core, site: Site, address: number, size: Size, value: number): void {
  if (!writeDirectly(core, site, address, size, value)) writeByCycles(core, site, address, size, value, 0);
}

/** Writes two longs side by side if both go straight to memory. Otherwise it does nothing, and gives false. */
export function writePairDirectly(
  core: Core,
  { view }: Site,
  address: number,
  first: number,
  second: number,
): boolean {
  const at = (address - view.start) | 0;
  if (at < 0 || at > ((view.writable - 8) | 0) || address & 1) return false;
  const { view: data, gates } = core.memory;
  const host = (view.top - at - 8) | 0;
  if (data.getUint8((gates + (host >> Gate.SHIFT)) | 0) !== Gate.DIRTY) return false;
  if (data.getUint8((gates + ((host + 4) >> Gate.SHIFT)) | 0) !== Gate.DIRTY) return false;
  core.waits = (core.waits + 2 * view.waitsFor(4)) | 0;
  core.writeWaits = view.waitsFor(2);
  data.setInt32(host + 4, first, true);
  data.setInt32(host, second, true);
  return true;
}

function writeDirectly(core: Core, site: Site, address: number, size: Size, value: number): boolean {
  const { view } = site;
  const at = (address - view.start) | 0;
  if (at < 0 || at > ((view.writable - size) | 0) || address & 1 & (size - 1)) return false;
  const data = core.memory.view;
  const host = (view.top - at - size) | 0;
  if (data.getUint8((core.memory.gates + (host >> Gate.SHIFT)) | 0) !== Gate.DIRTY) return false;
  core.waits = (core.waits + (core.writeWaits = view.waitsFor(size))) | 0;
  if (size === 4) data.setInt32(host, value, true);
  else if (size === 2) data.setUint16(host, value, true);
  else data.setUint8(host, value);
  return true;
}

/** `left` is the size still to move, which is less than `size` in the second half of a long. */
function fail(
  core: Core,
  site: Site,
  address: number,
  size: Size,
  left: Size,
  flags: number,
  data?: number,
): never {
  const ssw =
    (flags & LOCKED ? SSW.RM : 0) |
    (data === undefined ? SSW.RW : 0) |
    (size === 4 ? SSW.LG : 0) |
    (left === 1 ? SSW.SIZ_BYTE : left === 2 ? SSW.SIZ_WORD : 0) |
    site.fc;
  const vector = size > 1 && address & 1 ? Vector.addressError : Vector.busError;
  core.far = address;
  throw new AccessFault(vector, { address: address >>> 0, ssw, data: (data ?? 0) >>> 0, count: 0 }, site);
}

function report(core: Core, address: number, size: Size, writing: boolean, value: number): void {
  if (core.map.watches.length > 0) core.probe.access?.(address >>> 0, size, writing, value >>> 0, 'cpu');
}

/** The way that handles everything: devices, faults, watch ranges and the edges of windows. */
export function readByCycles(core: Core, site: Site, address: number, size: Size, flags: number): number {
  const value = readUnwatched(core, site, address, size, flags);
  report(core, address, size, false, value);
  return value;
}

export function readUnwatched(core: Core, site: Site, address: number, size: Size, flags: number): number {
  if (size > 1 && address & 1) fail(core, site, address, size, size, flags);
  const first = readCycle(
    core,
    site,
    address,
    size === 1 ? 1 : 2,
    size === 4 ? flags | FIRST_OF_LONG : flags,
  );
  if (first === BUS_ERROR) fail(core, site, address, size, size, flags);
  if (size !== 4) return first;
  const second = readCycle(core, site, (address + 2) | 0, 2, flags);
  if (second === BUS_ERROR) fail(core, site, (address + 2) | 0, 4, 2, flags);
  return (first << 16) | second;
}

export function writeByCycles(
  core: Core,
  site: Site,
  address: number,
  size: Size,
  raw: number,
  flags: number,
): void {
  const value = truncate(raw, size);
  const before = core.waits;
  if (size > 1 && address & 1) fail(core, site, address, size, size, flags, value);
  if (size !== 4) {
    if (!writeCycle(core, site, address, size, flags, value))
      fail(core, site, address, size, size, flags, value);
  } else if (!writeCycle(core, site, address, 2, flags | FIRST_OF_LONG, value >>> 16)) {
    fail(core, site, address, 4, 4, flags, value);
  } else if (!writeCycle(core, site, (address + 2) | 0, 2, flags, value & 0xffff)) {
    fail(core, site, (address + 2) | 0, 4, 2, flags, value);
  }
  core.writeWaits = core.waits - before;
  report(core, address, size, true, value);
}

function readCycle(core: Core, site: Site, address: number, size: 1 | 2, flags: number): number {
  const { bus } = core;
  const view = core.map.find(address, site.fc);
  if (view) {
    site.reach(view);
    core.waits += view.waitsFor(size);
    return core.memory.read(view.offsetOf(address), size);
  }
  const polled = flags & LOCKED ? NEEDS_CYCLE : bus.poll(address >>> 0, size, site.fc);
  if (polled !== NEEDS_CYCLE) {
    site.polled = true;
    return polled;
  }
  const value = bus.read(address >>> 0, size, site.fc, flags);
  core.waits += bus.clocks - FAST_CYCLE;
  return value;
}

function writeCycle(
  core: Core,
  site: Site,
  address: number,
  size: 1 | 2,
  flags: number,
  value: number,
): boolean {
  const view = core.map.find(address, site.fc);
  if (view?.window.writable) {
    site.reach(view);
    core.waits += view.waitsFor(size);
    core.memory.write(view.offsetOf(address), size, value);
    return true;
  }
  const answered = core.bus.write(address >>> 0, size, site.fc, flags, value);
  core.waits += core.bus.clocks - FAST_CYCLE;
  return answered;
}
